name: valve
title: Valve island
group: Pneumatics
identity: {vendor: 0x00E5CA70, product: 0x1001, revision: 2, serial: 7}
device_type: 0x00030191
hardware_version: "B"
software_version: "2.1"
chip: LAN9252
ports: [mii, mii]
op_needs_outputs: true
explicit_id: {value: 5, al_status: true}
mailbox: {size: 128, send_size: 96}
bootstrap: 256
coe: {pdo_assign: true, pdo_configure: true, upload_at_start: true, max_entries: 4, store: true, diagnosis: 2, state_emergencies: true}
foe:
  capacity: 65536
  busy_every: 3
  busy_count: 2
  files:
    - {name: "*.bin", password: 0x1234, access: wo, state: boot, firmware: true}
    - {name: readme.txt, access: ro, content: Hello}
eoe: {mac: "02:00:00:00:00:01", ip: 192.168.1.2/24, no_filter: true, timestamps: true}
aoe: true
voe: true
sync:
  use: supported
  modes:
    - {name: Free run, activate: 0}
    - {name: DC, description: On SYNC0, activate: 0x0300, cycle: 1000000, shift0: 100, shift1: 200, sync0_factor: 1, sync1_factor: 2}
sii: {alias: 9, size: 2048, order: V-8, image: VALVE, current: 110, no_lrw: true, categories: [{type: 0x0800, data: "0102"}]}

objects:
  - {index: 0x2000, name: Mode, type: uint8, access: rw-preop, enum: {0: Off, 1: Slow, 2: Fast}, default: Slow, setting: true}
  - {index: 0x2001, name: Gain, type: real32, count: 2, element: "Stage {n}", access: rw, default: [1, 0.5], backup: true}
  - index: 0x2002
    name: Limits
    access: rw
    entries:
      - {name: Low, type: INT, min: -100, max: 100, default: 010, unit: mV}
      - {sub: 0x11, name: Label, type: string, size: 16, default: none, read: [preop, safeop], write: [preop]}
  - {index: 0x2003, name: Calibrate, command: 8}
  - {index: 0x2004, name: Key, type: octets, default: {hex: "0102"}, read_abort: 0x08000020, write_abort: 0x08000021}
  - {index: 0x6000, name: Pressure, type: uint16, unit: mbar}
  - {index: 0x6001, name: Flow, type: int32, pdo: tx}
  - {index: 0x7000, name: Valve, type: bool, count: 2}
  - {index: 0x7001, name: Set-point, type: UNSIGNED16}

rx_pdos:
  - {index: 0x1600, name: Valves, mandatory: true, fixed: true, entries: [Valve, {gap: 6}, Set-point]}
tx_pdos:
  - {index: 0x1A00, entries: [Pressure]}
  - {index: 0x1A01, optional: true, excludes: [0x1A00], entries: [0x6001, {entry: 0x6002:1, name: Ready, type: uint8}]}

channels:
  - count: 2
    step: 0x20
    pdo_step: 2
    objects: [{index: 0x6100, name: "Sensor {n}", type: int16}]
    tx_pdos: [{index: 0x1A10, name: "Sensor {n} inputs", entries: [0x6100]}]

startup:
  - {transitions: [PS], protocol: coe, entry: 0x2000:0, data: "02", comment: Fast}

model: io
params:
  loops: [{from: Set-point, to: Pressure, gain: 2, offset: 1}]
  waves: [{entry: Flow, shape: sine, period: 2s, min: -10, max: 10}]
