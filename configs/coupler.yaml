# The head of a row of terminals: the cable comes in on port 0, the row is on port 1, and port 2 leads on.
name: coupler
title: Bus coupler
group: Infrastructure
identity: {vendor: 0x00E5CA70, product: 1, revision: 1}
emulation: true
ports: [mii, ebus, mii]
sii: {current: -2000}
