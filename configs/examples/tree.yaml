# A machine with two junctions. A master finds the parents and delays from the ports and the clocks.
name: tree
slaves:
  - device: junction
    name: cabinet
    branches:
      3:
        - device: coupler
          cable: 1
          branches:
            1: [{device: dio, count: 4}, analog]
  - device: junction
    name: gantry
    cable: 40
    branches:
      3: [{device: cia402, name: axis-x, cable: 5, drift: 30}]
      1: [{device: cia402, name: axis-y, cable: 8, drift: -20}]
      2: [{device: encoder, cable: 12}]
