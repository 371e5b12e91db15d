summary: A slave starts with an old message in its mailbox
target: coe
quirks: {start_full: true}
exercised: upload or download
expect: [transfer-finished, cycles]
