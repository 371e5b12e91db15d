# Two axes in one slave, each on a screw with limit switches. The model needs no object but the
# controlword and the statusword, so this dictionary has only what the machine uses.
name: two-axis
title: CiA 402 servo drive, 2 axes
identity: {vendor: 0x00E5CA70, product: 0x1002, revision: 1}
device_type: 0x00020192
coe: {pdo_assign: true, pdo_configure: true, max_entries: 16}
sii: {ds402_channels: 2}
sync:
  modes:
    - {name: Free run, activate: 0}
    - {name: DC, activate: 0x0300, sync0_factor: 1}

model: cia402
params:
  resolution: 10000
  inertia: 0.0002
  start_position: 30000
  limit_switches: [0, 500000]

channels:
  - count: 2
    step: 0x800
    pdo_step: 0x10
    objects:
      - {index: 0x603F, name: "Axis {n} error code", type: uint16}
      - {index: 0x6040, name: "Axis {n} controlword", type: uint16}
      - {index: 0x6041, name: "Axis {n} statusword", type: uint16}
      - {index: 0x6060, name: "Axis {n} mode", type: int8}
      - {index: 0x6061, name: "Axis {n} mode display", type: int8}
      - {index: 0x6064, name: "Axis {n} position", type: int32}
      - {index: 0x6065, name: "Axis {n} following error window", type: uint32, access: rw, default: 10000}
      - {index: 0x606C, name: "Axis {n} velocity", type: int32}
      - {index: 0x607A, name: "Axis {n} target position", type: int32}
      - {index: 0x6081, name: "Axis {n} profile velocity", type: uint32, access: rw, pdo: rx, default: 100000}
      - {index: 0x6098, name: "Axis {n} homing method", type: int8, access: rw, default: 1}
      - {index: 0x60FD, name: "Axis {n} digital inputs", type: uint32}
      - {index: 0x60FF, name: "Axis {n} target velocity", type: int32}
      - {index: 0x6502, name: "Axis {n} supported modes", type: uint32, default: 0x1A5}
    rx_pdos:
      - {index: 0x1600, name: "Axis {n} outputs", entries: [0x6040, 0x607A, 0x60FF, 0x6060, {gap: 8}]}
    tx_pdos:
      - {index: 0x1A00, name: "Axis {n} inputs", entries: [0x6041, 0x6064, 0x606C, 0x60FD, 0x603F, 0x6061, {gap: 8}]}
