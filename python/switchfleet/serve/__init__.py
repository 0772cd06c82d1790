"""switchfleet as a service: MQTT to the devices, and OpenADR 3 from the utility. See docs/service.md."""
