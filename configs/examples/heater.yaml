# A heater with a temperature sensor. Its behaviour is in heater.star.
name: heater
title: Heater with temperature sensor
identity: {vendor: 0x00E5CA70, product: 0x1003, revision: 1}
coe: true

objects:
  - {index: 0x7000, name: Power, type: uint16}            # percent
  - {index: 0x6000, name: Temperature, type: int16}       # tenths of a degree Celsius
  - {index: 0x6001, name: Overheated, type: bool}
  - {index: 0x8000, name: Cut-out, type: int16, unit: degC, access: rw, default: 150}

rx_pdos:
  - entries: [Power]
tx_pdos:
  - entries: [Temperature, Overheated, {gap: 15}]

model: script
params:
  file: heater.star
  params: {ambient: 20, rise: 200, lag: 10}
