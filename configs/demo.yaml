# What `ecat-slave run` serves when it is given nothing else: a row of terminals, and a drive on a cable.
name: demo
slaves:
  - device: coupler
    branches:
      1: [dio, analog, encoder]
  - device: cia402
    name: drive
    cable: 2
