"""From a log to a case, a live decision and a firm offer. Run it from the project's folder."""

import switchfleet as sf

fits = sf.fit_logs("examples/fleet-log.csv").fits
fleet = sf.fitted_fleet(fits)
print(f"{fits[0].id} is predicted within {fits[0].rmse_c:.2f} C for an hour")

times = [f"2026-07-15T{hour}:{minute:02}" for hour in (15, 16, 17) for minute in range(0, 60, 5)]
case = sf.Case(fleet, {"time": times, "max_kw": 12, "ambient_c": 37})

controller = sf.Controller(case, sf.Options(metering_period_min=15))
live = controller.step({"id": ["elm-4", "elm-9", "oak-2"], "temp_c": [23.5, 24.5, 23]}, times[0])
for command in live.commands:
    print(command.id, command.mode, "until", command.until)

found = sf.offer(case, "2026-07-15T17:00", "2026-07-15T17:15", state=live, confidence=0.9)
print(f"{found.offer_kw:.1f} kW can be shed, and {found.firm_kw:.1f} kW of that are firm")

days = sf.run_scenarios(case, sf.ScenarioOptions(count=20, forecast_sd_c=2))
print(f"{days.kept_share:.0%} of the days keep the cap")

dispatcher = sf.Dispatcher(fleet)
decision = dispatcher.decide(case.schedule)
dispatcher.advance()
print(f"{decision.power_kw:.1f} kW leave the first room at {dispatcher.state.temp_c[0]:.1f} C")
