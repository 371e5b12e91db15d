# A servo drive with the SERCOS profile. Set `drives` for more axes, up to 8.
name: soe-drive
title: Servo drive with SoE
identity: {vendor: 0x00E5CA70, product: 7, revision: 1}

mailbox: 128
model: soe-drive

sync:
  modes:
    - {name: Free run, activate: 0}
    - {name: DC, activate: 0x0300, cycle: 1000000, sync0_factor: 1}

soe:
  drives: 1
  mdt: [S-0-0047, S-0-0036]
  at: [S-0-0051, S-0-0040]
  idns:
    # Cyclic data
    - {idn: S-0-0134, name: Master control word, type: uint16, format: binary, access: rw, pdo: rx}
    - {idn: S-0-0135, name: Drive status word, type: uint16, format: binary, pdo: tx}
    - {idn: S-0-0047, name: Position command value, type: int32, unit: inc, access: rw, pdo: rx}
    - {idn: S-0-0036, name: Velocity command value, type: int32, unit: rpm, decimals: 4, access: rw, pdo: rx}
    - {idn: S-0-0051, name: Position feedback value 1, type: int32, unit: inc, pdo: tx}
    - {idn: S-0-0040, name: Velocity feedback value 1, type: int32, unit: rpm, decimals: 4, pdo: tx}
    - {idn: S-0-0189, name: Following distance, type: int32, unit: inc, pdo: tx}

    # Set-up
    - {idn: S-0-0001, name: Control unit cycle time, type: uint16, unit: us, access: rw-preop, default: 1000, min: 62}
    - {idn: S-0-0002, name: Communication cycle time, type: uint16, unit: us, access: rw-preop, default: 1000, min: 62}
    - {idn: S-0-0032, name: Primary operation mode, type: uint16, format: binary, access: rw, default: 3}
    - {idn: S-0-0033, name: Secondary operation mode 1, type: uint16, format: binary, access: rw, default: 2}
    - {idn: S-0-0091, name: Bipolar velocity limit, type: int32, unit: rpm, decimals: 4, access: rw, default: 60000000, min: 0}
    - {idn: S-0-0116, name: Resolution of feedback 1, type: uint32, unit: inc/rev, access: rw-preop, default: 1048576, min: 1}
    - {idn: S-0-0159, name: Monitoring window, type: int32, unit: inc, access: rw, default: 1048576, min: 0}

    # Homing
    - {idn: S-0-0148, name: Drive-controlled homing, type: uint16, command: true}
    - {idn: S-0-0041, name: Homing velocity, type: int32, unit: rpm, decimals: 4, access: rw, default: 600000, min: 1}
    - {idn: S-0-0052, name: Reference distance 1, type: int32, unit: inc, access: rw, default: 0}
    - {idn: S-0-0403, name: Position feedback value status, type: uint16, format: binary, pdo: tx}

    # Diagnosis
    - {idn: S-0-0011, name: Class 1 diagnostic, type: uint16, format: binary, pdo: tx}
    - {idn: S-0-0390, name: Diagnostic number, type: uint32, format: hex, pdo: tx}
    - {idn: S-0-0099, name: Reset class 1 diagnostic, type: uint16, command: true}
    - {idn: S-0-0030, name: Manufacturer version, type: string, default: "1.0"}
    - {idn: S-0-0142, name: Application type, type: string, size: 256, access: rw, default: Axis}
