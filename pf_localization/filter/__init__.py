"""The particle set, and what is done to it whatever the sensor."""
