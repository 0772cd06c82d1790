#include "host/io/case/result_tables.hpp"

#include <cmath>
#include <utility>

#include "host/io/case/id_index.hpp"

namespace switchfleet {

void write_steps(std::span<const StepResult> results, Steps schedule, OutputFile& file) {
  file.print(
      "step,time,status,missed_kw,min_kw,max_kw,power_kw,energy_kwh,cost,penalty,starts,payoff,payoff_all_off,upper_"
      "bound,gap,solver,seconds\n");
  for (size_t k = 0; k != results.size(); ++k) {
    const StepResult& step = results[k];
    file.print("{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{},{:.6f}\n", k + 1, text_cell(schedule[k].time),
               name(step.status), step.missed_kw, number_cell(schedule[k].min_kw), number_cell(schedule[k].max_kw),
               step.power_kw, step.energy_kwh, number_cell(step.cost), step.penalty, step.starts, step.payoff,
               number_cell(step.payoff_all_off), number_cell(step.upper_bound), number_cell(step.gap), step.solver,
               step.seconds);
  }
}

StepObserver groups_writer(CaseView input, OutputFile& file) {
  file.print("step,time,group,power_kw,units_on,temp_c\n");
  return [input, &file](const StepRecord& record) {
    const std::string time = text_cell(input.schedule[record.index].time);
    for (size_t i = 0; i != record.groups.size(); ++i) {
      const GroupStep& group = record.groups[i];
      file.print("{},{},{},{:.9g},{:.9g},{}\n", record.index + 1, time, text_cell(input.fleet.groups[i].name),
                 group.power_kw, group.units_on, std::isnan(group.temp_c) ? "" : fmt::format("{:.4f}", group.temp_c));
    }
  };
}

Plan read_plan(const TextFile& file, CaseView input, const ReadOptions& options) {
  constexpr std::uint8_t kNoRow = 2;
  Table table(file, options, {"step", "id", "on", "time", "temp_c"}, 3);
  const Column step = table.column("step");
  const Column id = table.column("id");
  const Column on = table.column("on");
  const std::vector<Unit>& units = input.fleet.units;
  const IdIndex ids(units);
  Plan plan;
  while (table.next()) {
    const size_t number = table.step_number(step, input.schedule.size());
    if (number > plan.size()) plan.resize(number, std::vector(units.size(), kNoRow));
    const std::uint32_t unit = ids.named_in(table, id);
    const std::optional<bool> state = table.switch_state(on);
    const bool passive = std::isnan(units[unit].power_kw);
    if (passive ? state == true : !state)
      table.refuse(on, "{}",
                   passive ? "this node has no switch; leave the cell empty" : "the cell is empty; give 1 or 0");
    if (std::exchange(plan[number - 1][unit], state == true ? 1 : 0) != kNoRow)
      table.refuse(id, "this unit has an earlier row for this step; keep one");
  }
  if (plan.empty()) table.refuse_header("there are no rows; add one for each unit in each step");
  size_t missing = 0;
  for (std::vector<std::uint8_t>& decision : plan) {
    for (size_t unit = 0; unit != units.size(); ++unit) {
      if (decision[unit] != kNoRow) continue;
      decision[unit] = 0;
      missing += std::isnan(units[unit].power_kw) ? 0 : 1;
    }
  }
  if (missing != 0)
    warn(options, "{}: {} rows for a unit in a step are missing; taking those as OFF", file.name(), missing);
  if (plan.size() < input.schedule.size())
    warn(options, "{}: the plan ends after step {} of {}", file.name(), plan.size(), input.schedule.size());
  return plan;
}

}  // namespace switchfleet
