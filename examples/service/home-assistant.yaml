# For one thermostat, climate.den, which units.csv calls "den" and gives a shed_c and a boost_c. It works in either
# unit system. It needs three helpers: input_number.den_setpoint, the occupants' own; input_number.den_written, the
# last target that was set here; and input_datetime.den_until, with date and time.
#
# A target that is not den_written was set by hand. The unit is then away, until den_setpoint is given that value.
# Until den_written has a value, a target that is 2 C from den_setpoint counts as ours: make that the unit's reach.
- alias: switchfleet readings
  triggers:
    - trigger: time_pattern
      seconds: 45
  actions:
    - action: mqtt.publish
      data:
        topic: fleet/readings/den
        payload: >-
          {% set unit = "_f" if state_attr("climate.den", "max_temp") | float(0) > 50 else "_c" %}
          {% set action = state_attr("climate.den", "hvac_action") %}
          {% set own = states("input_number.den_setpoint") | float %}
          {% set target = state_attr("climate.den", "temperature") | float(own) %}
          {% set reach = 3.6 if unit == "_f" else 2 %}
          {% set written = states("input_number.den_written") | float(own + (reach if target > own else -reach)) %}
          {% set is_ours = states("climate.den") in ["cool", "heat"]
                           and [(target - written) | abs, (target - own) | abs] | min < 0.6 %}
          {{ dict([("temp" ~ unit, state_attr("climate.den", "current_temperature")),
                   ("setpoint" ~ unit, own if is_ours else target),
                   ("mode", states("climate.den")),
                   ("available", 1 if is_ours else 0)]
                  + ([("on", action in ["cooling", "heating"])] if action else [])) | to_json }}

- alias: switchfleet commands
  triggers:
    - trigger: mqtt
      topic: fleet/commands/den
  conditions: "{{ as_timestamp(trigger.payload_json.until) > as_timestamp(now()) }}"
  actions:
    - variables:
        own: "{{ states('input_number.den_setpoint') | float }}"
        target: "{{ state_attr('climate.den', 'temperature') | float(own) }}"
        per_kelvin: "{{ 1.8 if state_attr('climate.den', 'max_temp') | float(0) > 50 else 1 }}"
        wanted: "{{ (own + per_kelvin * (trigger.payload_json.offset_c or 0)) | round(1) }}"
    - condition: template
      value_template: >-
        {{ [(target - states("input_number.den_written") | float(target)) | abs, (target - own) | abs] | min < 0.6 }}
    - action: input_datetime.set_datetime
      target: { entity_id: input_datetime.den_until }
      data:
        timestamp: "{{ as_timestamp(trigger.payload_json.until) }}"
    - action: climate.set_temperature
      target: { entity_id: climate.den }
      data:
        temperature: "{{ wanted }}"
    - if: "{{ has_value('input_number.den_written') }}"
      then:
        - action: input_number.set_value
          target: { entity_id: input_number.den_written }
          data:
            value: "{{ wanted }}"

# The helper outlasts a restart, so a command that expired meanwhile is undone too. A change by hand is left.
- alias: switchfleet expiry
  triggers:
    - trigger: time
      at: input_datetime.den_until
    - trigger: homeassistant
      event: start
  conditions: >-
    {% set target = state_attr("climate.den", "temperature") | float(0) %}
    {{ state_attr("input_datetime.den_until", "timestamp") <= as_timestamp(now())
       and (target - states("input_number.den_written") | float(target)) | abs < 0.6 }}
  actions:
    - action: climate.set_temperature
      target: { entity_id: climate.den }
      data:
        temperature: "{{ states('input_number.den_setpoint') | float }}"
