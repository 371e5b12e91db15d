name: format 1
quirks: {sdo_timeout: 2s}

devices:
  hub:
    identity: {vendor: 0x00E5CA70, product: 0x1002}
    emulation: true
    ports: [mii, ebus, mii, mii]
  lamp:
    identity: {vendor: 0x00E5CA70, product: 0x1003}
    emulation: true
    sync_managers: [{type: outputs, start: 0x0F00, length: 1, control: 0x44, enable: 1}]
    fmmus: [outputs]
    rx_pdos: [{entries: [{entry: 0x7000:1, name: Lit, type: uint8}]}]
  servo:
    identity: {vendor: 0x00E5CA70, product: 0x1004}
    sync: required
    soe:
      drives: 1
      idns:
        - {idn: S-0-0047, name: Position command, type: int32, unit: mm, decimals: 4}
        - {idn: S-0-0051, name: Position feedback, type: int32}
        - {idn: S-0-0099, name: Reset, type: uint16, command: true}
        - {idn: P-0-0001, name: Table, type: uint16, list: 4, access: rw, default: [1, 2, 3], format: hex}
      mdt: [S-0-0047]
      at: [S-0-0051]

slaves:
  - device: hub
    branches:
      1:
        - {device: lamp, count: 2, name: "lamp-{n}", alias: 100, serial: 20, chip: ET1200, dc: receive-times, quirks: hardware}
      3:
        - {device: servo, cable: 15, drift: -20, phy_offset: 16, quirks: strict}
  - device: valve.yaml
    name: island
    id: 12
    values: {Mode: Fast, 0x2002:1: -5}
  - eeprom: {hex: "0000000000000000000000000000300070cae50005100000", size: 256}
    name: bare
    chip: ET1200
    dl_info: "120101000304014afc01"
  - device: hub
    name: odd
    quirks:
      no_lrw: true
      clock_32bit: true
      wrap_at_latch: true
      no_categories: true
      no_end_marker: true
      eeprom_read_delay: 8ms
      eeprom_write_delay: 9ms
      eeprom_recovery: 10ms
      mii_delay: 11ms
      needs_outputs: true
      waits_for_outputs: true
      op_timeout: 14ms
      needs_dc: true
      sync1_only: true
      needs_lock: true
      sync_error_limit: 19
      min_cycle: 20ms
      generic_sm_code: true
      state_emergencies: true
      init_delay: 23ms
      preop_delay: 24ms
      boot_delay: 25ms
      safeop_delay: 26ms
      op_delay: 27ms
      numbering: zero
      first_counter: 4
      keep_counter: true
      serve_repeats: true
      addressing: station
      clear_padding: true
      no_reopen: true
      no_repeat: true
      reply_delay: 36ms
      eoe_ahead: true
      start_full: true
      queue_length: 39
      no_complete_access: true
      serves_unoffered: true
      no_segments: true
      no_sdo_info: true
      no_mailbox_pdos: true
      ignore_complete: true
      unpadded_count: true
      complete_capacity: true
      complete_variables: true
      plain_upload_reply: true
      plain_download_reply: true
      no_expedited: true
      empty_first_reply: true
      echo_reserved: true
      pad_strings: true
      ignore_toggle: true
      abort_as_response: true
      abort_codes: {0x06020000: 0x08000000}
      emergency_ahead: true
      sdo_timeout: 59ms
      max_transfer: 60
      max_pdo_entries: 61
      max_pdo_size: 62
      unchecked_mapping: true
      refuse_mapped: true
      restore_at_restart: true
      forgets_parameters: true
      list_fragment: 67
      list_types: true
      whole_names: true
      hole_errors: true
      echo_value_info: true
      omit_values: [max]
      info_errors_as_aborts: true
      foe_busy_every: 74
      foe_busy_count: 75
      foe_boot_only: true
      foe_capacity: 77
      eoe_no_ip: true
      eoe_no_filter: true
      eoe_timestamps: true
      soe_unknown_lists: true

wires:
  - {from: lamp-1/Lit, to: island/0x6100}

faults:
  - eeprom-error slave=island skip=3
  - lose-reply slave=island protocol=coe skip=1
  - emergency slave=island code=0x4210 data=01a0 moment=ahead-of-reply
  - sdo-abort slave=island entry=Mode transfer=download code=0x08000020 always=true
  - slow-state slave=island from=PREOP to=SAFEOP delay=300ms
  - lose-frame way=back since=state:OP of=island rate=0.001
  - corrupt-frame slave=1 damage=symbol frame=100 count=3
  - break slave=0 port=3 on=state:OP after=2s for=500ms
  - {kind: clock-jump, slave: servo, by: -1ms, at: 1s, every: 10s}
  - {kind: power-cycle, slave: island, on: "request:SAFEOP"}
