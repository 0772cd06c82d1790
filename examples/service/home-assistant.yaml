# For one thermostat, climate.den, which units.csv calls "den" and gives a shed_c and a boost_c.
# It needs two helpers: input_number.den_setpoint, the occupants' own, and input_datetime.den_until, with date and time.
- alias: switchfleet readings
  triggers:
    - trigger: time_pattern
      seconds: 45
  actions:
    - action: mqtt.publish
      data:
        topic: fleet/readings/den
        payload: >-
          {{ {"temp_c": state_attr("climate.den", "current_temperature"),
              "on": state_attr("climate.den", "hvac_action") in ["cooling", "heating"]} | to_json }}

- alias: switchfleet commands
  triggers:
    - trigger: mqtt
      topic: fleet/commands/den
  conditions: "{{ as_timestamp(trigger.payload_json.until) > as_timestamp(now()) }}"
  actions:
    - action: input_datetime.set_datetime
      target: { entity_id: input_datetime.den_until }
      data:
        timestamp: "{{ as_timestamp(trigger.payload_json.until) }}"
    - action: climate.set_temperature
      target: { entity_id: climate.den }
      data:
        temperature: "{{ states('input_number.den_setpoint') | float + (trigger.payload_json.offset_c or 0) }}"

# The helper outlasts a restart, so a command that expired meanwhile is undone too.
- alias: switchfleet expiry
  triggers:
    - trigger: time
      at: input_datetime.den_until
    - trigger: homeassistant
      event: start
  conditions: "{{ state_attr('input_datetime.den_until', 'timestamp') <= as_timestamp(now()) }}"
  actions:
    - action: climate.set_temperature
      target: { entity_id: climate.den }
      data:
        temperature: "{{ states('input_number.den_setpoint') | float }}"
