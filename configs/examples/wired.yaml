# Two outputs of one terminal are wired to inputs of another, which has no behaviour of its own.
name: wired
slaves:
  - coupler
  - {device: dio, name: plc}
  - {device: dio, name: panel, model: none}
wires:
  - {from: plc/0x7000:1, to: panel/0x6000:1}
  - {from: plc/0x7000:2, to: panel/0x6000:2}
