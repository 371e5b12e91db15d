openapi: 3.1.0
info:
  title: ecat-slave control API
  version: "1"
  description: |
    Look at a running segment and drive it. Times are seconds. Values are text, so that 64-bit integers and NaN
    survive. Every error has a Problem as its body. Fields may be added within a version.
servers:
  - url: /
security:
  - {}
  - token: []
paths:
  /healthz:
    get:
      operationId: health
      summary: Check that the frame loop answers. It needs no token.
      security: []
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Health"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /metrics:
    get:
      operationId: metrics
      summary: Prometheus metrics
      responses:
        "200": {description: OK, content: {text/plain: {schema: {type: string}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/openapi.yaml:
    get:
      operationId: openapi
      summary: This file
      responses:
        "200": {description: OK, content: {application/yaml: {schema: {type: string}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/info:
    get:
      operationId: info
      summary: "The daemon, its time and its frame counters"
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Info"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/topology:
    get:
      operationId: topology
      summary: The devices and how they are cabled. Fetch it once.
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Topology"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/status:
    get:
      operationId: status
      summary: "States, links and LEDs of all slaves, folded into runs. Poll this."
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/slaves:
    get:
      operationId: slaves
      summary: "Slaves in full, with ports and error counters"
      parameters:
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/limit"
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Slaves"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/slaves/{slave}:
    get:
      operationId: slave
      summary: One slave in full
      parameters:
        - $ref: "#/components/parameters/slave"
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Slave"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/slaves/{slave}/entries:
    get:
      operationId: entries
      summary: The dictionary with its values
      parameters:
        - $ref: "#/components/parameters/slave"
        - $ref: "#/components/parameters/q"
        - $ref: "#/components/parameters/from"
        - $ref: "#/components/parameters/limit"
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Entries"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/slaves/{slave}/entries/{entry}:
    get:
      operationId: entry
      summary: One entry
      parameters:
        - $ref: "#/components/parameters/slave"
        - $ref: "#/components/parameters/entry"
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Entry"}}}}
        default: {$ref: "#/components/responses/Problem"}
    put:
      operationId: set
      summary: Set or force a value from the device's own side
      parameters:
        - $ref: "#/components/parameters/slave"
        - $ref: "#/components/parameters/entry"
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/SetRequest"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/SetResult"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/slaves/{slave}/entries/{entry}/force:
    delete:
      operationId: release
      summary: Release a forced value
      parameters:
        - $ref: "#/components/parameters/slave"
        - $ref: "#/components/parameters/entry"
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Entry"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/slaves/{slave}/watch:
    get:
      operationId: watch
      summary: "Follow entries. They are looked at after every frame, and every 25 ms. Each message is a Change."
      parameters:
        - $ref: "#/components/parameters/slave"
        - $ref: "#/components/parameters/watched"
      responses:
        "200": {description: OK, content: {text/event-stream: {schema: {$ref: "#/components/schemas/Change"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/slaves/{slave}/process-data:
    get:
      operationId: processData
      summary: "The process data, decoded"
      parameters:
        - $ref: "#/components/parameters/slave"
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/ProcessData"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/slaves/{slave}/registers:
    get:
      operationId: registers
      summary: "The registers, decoded. Reading them has no side effect."
      parameters:
        - $ref: "#/components/parameters/slave"
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Registers"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/slaves/{slave}/ports/{port}:
    put:
      operationId: plug
      summary: Plug in or pull the cable at a port
      parameters:
        - $ref: "#/components/parameters/slave"
        - $ref: "#/components/parameters/port"
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/PlugRequest"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Slave"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/slaves/{slave}/power:
    post:
      operationId: power
      summary: "Switch a slave on or off, or cycle its power"
      parameters:
        - $ref: "#/components/parameters/slave"
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/PowerRequest"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Slave"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/timing:
    get:
      operationId: timing
      summary: Cycle time and jitter
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Timing"}}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: resetTiming
      summary: Empty the histograms
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Timing"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/events:
    get:
      operationId: events
      summary: "Recent events, oldest first"
      parameters:
        - $ref: "#/components/parameters/after"
        - $ref: "#/components/parameters/recent"
        - $ref: "#/components/parameters/kind"
        - $ref: "#/components/parameters/ofSlave"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/wait"
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Events"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/events/stream:
    get:
      operationId: eventStream
      summary: "Events as they happen. Each message is an Event, with its seq as the id. Last-Event-ID resumes."
      parameters:
        - $ref: "#/components/parameters/after"
        - $ref: "#/components/parameters/recent"
        - $ref: "#/components/parameters/kind"
        - $ref: "#/components/parameters/ofSlave"
      responses:
        "200": {description: OK, content: {text/event-stream: {schema: {$ref: "#/components/schemas/Event"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/findings:
    get:
      operationId: findings
      summary: "What the master did wrong, with repeats counted"
      parameters:
        - $ref: "#/components/parameters/severity"
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Findings"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/faults:
    get:
      operationId: faults
      summary: "The faults, armed or spent"
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Faults"}}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: inject
      summary: Add a fault
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Fault"}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/FaultStatus"}}}}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: clearFaults
      summary: Clear every fault
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Faults"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/faults/{id}:
    delete:
      operationId: clearFault
      summary: "Clear one fault, and list the rest"
      parameters:
        - $ref: "#/components/parameters/id"
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Faults"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /api/v1/fault-kinds:
    get:
      operationId: faultKinds
      summary: The kinds of fault with their parameters
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/FaultKinds"}}}}
        default: {$ref: "#/components/responses/Problem"}
components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: Needed on a TCP address other than loopback.}
  responses:
    Problem: {description: What was wrong, content: {application/json: {schema: {$ref: "#/components/schemas/Problem"}}}}
  parameters:
    slave: {name: slave, in: path, required: true, schema: {type: string}, description: A position from 0 or a name.}
    entry: {name: entry, in: path, required: true, schema: {type: string}, description: "An address such as 0x6000:1, or a name."}
    port: {name: port, in: path, required: true, schema: {type: integer, minimum: 0, maximum: 3}, description: Port 0 is towards the master.}
    id: {name: id, in: path, required: true, schema: {type: integer}}
    from: {name: from, in: query, schema: {type: integer, minimum: 0, default: 0}, description: How many to skip.}
    limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 4096, default: 1024}}
    q: {name: q, in: query, schema: {type: string}, description: "Words that the address, name or type must all hold, in any case."}
    watched: {name: entry, in: query, required: true, schema: {type: array, maxItems: 32, items: {type: string}}, description: Once for each entry.}
    after: {name: after, in: query, schema: {type: integer, minimum: 0}, description: Start after this seq.}
    recent: {name: recent, in: query, schema: {type: integer, minimum: 0}, description: "Without after: start with this many past events. By default a page has all that are kept and a stream none."}
    kind: {name: kind, in: query, schema: {type: string}, description: "Kinds of event, separated by commas. By default all."}
    ofSlave: {name: slave, in: query, schema: {type: string}, description: Only the events of this slave.}
    wait: {name: wait, in: query, schema: {type: number, minimum: 0, maximum: 60}, description: Seconds to wait if there is no event yet.}
    severity: {name: severity, in: query, schema: {type: string, enum: [note, warning, error]}, description: The lowest to list.}
  schemas:
    Findings:
      description: "The master's mistakes: errors first, and then in the order of their first breach."
      type: object
      required: [findings]
      properties:
        findings: {type: array, items: {$ref: "#/components/schemas/Finding"}}
    Faults:
      description: "Those that have been added and not cleared, oldest first."
      type: object
      required: [faults]
      properties:
        faults: {type: array, items: {$ref: "#/components/schemas/FaultStatus"}}
    FaultKinds:
      description: What can go wrong.
      type: object
      required: [kinds, triggers]
      properties:
        kinds: {type: array, items: {$ref: "#/components/schemas/FaultKindInfo"}}
        triggers: {type: array, items: {$ref: "#/components/schemas/FaultParam"}, description: "The keys that say when a fault fires, which every kind takes."}
    Health:
      description: Health says that the frame loop answers.
      type: object
      required: [status]
      properties:
        status: {type: string, description: "Always \"ok\"."}
    Problem:
      description: The body of every error.
      type: object
      required: [error]
      properties:
        error: {type: string}
        near: {type: array, items: {type: string}, description: Names close to one that does not exist.}
    Info:
      description: Info describes the daemon.
      type: object
      required: [name, version, pid, link, slaves, started, time, frames]
      properties:
        name: {type: string, description: "The segment's name, which may be empty."}
        version: {type: string}
        pid: {type: integer}
        link: {type: string, description: Where a master reaches the segment.}
        slaves: {type: integer}
        started: {type: string, description: "The date of the segment's time 0, in RFC 3339. It tells one run from the next."}
        time: {type: number, description: Seconds since the segment started.}
        frames: {$ref: "#/components/schemas/Frames"}
    Frames:
      description: Frames counts frames since the start.
      type: object
      required: [received, delivered, malformed]
      properties:
        received: {type: integer}
        delivered: {type: integer}
        malformed: {type: integer}
    Topology:
      description: "The wiring, which never changes while the daemon runs."
      type: object
      required: [devices, slaves, wires]
      properties:
        devices: {type: array, items: {$ref: "#/components/schemas/Device"}}
        slaves: {type: array, items: {$ref: "#/components/schemas/Place"}, description: "All of them, by position."}
        wires: {type: array, items: {$ref: "#/components/schemas/Wire"}}
    Device:
      description: One kind of slave.
      type: object
      required: [name, description, vendor, product, revision, protocols, model, firmware]
      properties:
        name: {type: string}
        description: {type: string}
        vendor: {type: integer}
        product: {type: integer}
        revision: {type: integer}
        protocols: {type: array, items: {type: string}, description: "Mailbox protocols, such as \"CoE\"."}
        model: {type: string, description: Empty for a device with no behaviour.}
        firmware: {type: boolean, description: False if the chip answers state requests itself.}
    Place:
      description: Where a slave is cabled.
      type: object
      required: [name, device, parent, port, medium]
      properties:
        name: {type: string}
        device: {type: integer, description: An index into the topology's devices.}
        parent: {type: integer, description: "The position that port 0 is cabled to, or -1 for the master."}
        port: {type: integer, description: The parent's port.}
        medium: {type: string, description: "Of the cable into port 0: \"ethernet\" or \"ebus\"."}
        length: {type: number, description: "Of that cable, in metres."}
    Wire:
      description: Wire makes an entry of one slave follow an entry of another.
      type: object
      required: [from_slave, from_entry, to_slave, to_entry]
      properties:
        from_slave: {type: integer}
        from_entry: {type: string}
        to_slave: {type: integer}
        to_entry: {type: string}
    Status:
      description: "The present condition of every slave, in little space."
      type: object
      allOf: [{$ref: "#/components/schemas/Info"}]
      required: [states, errors, reachable, last_event, runs]
      properties:
        states: {type: object, additionalProperties: {type: integer}, description: How many slaves are in each state.}
        errors: {type: integer, description: How many have their error flag set.}
        reachable: {type: integer, description: How many process frames.}
        last_event: {type: integer, description: "The newest event's seq, or 0."}
        runs: {type: array, items: {$ref: "#/components/schemas/Run"}, description: "They cover every position, in order."}
    Run:
      description: Neighbouring positions in the same condition.
      type: object
      allOf: [{$ref: "#/components/schemas/Condition"}]
      required: [first, last]
      properties:
        first: {type: integer}
        last: {type: integer}
    Condition:
      description: What one sees of a slave from outside.
      type: object
      required: [state, error, code, powered, reachable, plugged, link, run_led, err_led]
      properties:
        state: {type: string, description: "INIT, PREOP, BOOT, SAFEOP, OP, or OFF without power."}
        error: {type: boolean, description: The error flag of AL status.}
        code: {type: integer, description: "The AL status code, or 0 without the error flag."}
        meaning: {type: string, description: Of the code.}
        reason: {type: string, description: Why the error flag is set.}
        powered: {type: boolean}
        reachable: {type: boolean, description: Frames pass through it.}
        plugged: {type: boolean, description: The cable into port 0 is in.}
        link: {type: boolean, description: That cable has a link.}
        run_led: {type: string, enum: ["off", "on", blinking, flickering, single-flash, double-flash]}
        err_led: {type: string, enum: ["off", "on", blinking, flickering, single-flash, double-flash]}
    Slaves:
      description: A page of slaves.
      type: object
      required: [total, slaves]
      properties:
        total: {type: integer}
        slaves: {type: array, items: {$ref: "#/components/schemas/Slave"}}
    Slave:
      description: One slave in full.
      type: object
      allOf: [{$ref: "#/components/schemas/Condition"}]
      required: [position, name, device, chip, parent, port, station, alias, ports, counters]
      properties:
        position: {type: integer}
        name: {type: string}
        device: {type: string}
        chip: {type: string}
        parent: {type: integer, description: "-1 for the master."}
        port: {type: integer, description: The parent's port.}
        last_refusal: {type: string, description: Why the error flag was last set since power-on.}
        model_error: {type: string, description: Why the device's model has stopped.}
        station: {type: integer, description: The address that the master gave it.}
        alias: {type: integer}
        ports: {type: array, items: {$ref: "#/components/schemas/Port"}, description: Those that the chip has.}
        counters: {$ref: "#/components/schemas/Counters"}
    Port:
      description: "One port of a slave, with its error counters."
      type: object
      required: [port, medium, plugged, link, open, invalid_frames, physical_errors, forwarded_errors, lost_links]
      properties:
        port: {type: integer}
        medium: {type: string, description: "\"ethernet\" or \"ebus\"."}
        peer: {type: integer, description: "The position at the cable's other end, or -1 for the master."}
        plugged: {type: boolean}
        link: {type: boolean}
        open: {type: boolean, description: Frames leave through it.}
        invalid_frames: {type: integer}
        physical_errors: {type: integer}
        forwarded_errors: {type: integer}
        lost_links: {type: integer}
    Counters:
      description: "A chip's counters beside those of its ports. They stop at 255, and the master can clear them."
      type: object
      required: [processing_errors, watchdog_expiries, pdi_watchdog_expiries]
      properties:
        processing_errors: {type: integer}
        watchdog_expiries: {type: integer}
        pdi_watchdog_expiries: {type: integer}
    PlugRequest:
      description: PlugRequest plugs a cable in or pulls it.
      type: object
      required: [plugged]
      properties:
        plugged: {type: boolean}
    PowerRequest:
      description: PowerRequest switches a slave.
      type: object
      required: [action]
      properties:
        action: {type: string, description: "\"on\", \"off\" or \"cycle\"."}
        off_for: {type: number, description: "How many seconds a cycle keeps it off; by default none."}
    Timing:
      description: The master's cycle as it arrives.
      type: object
      required: [last, idle, cycle, jitter]
      properties:
        last: {type: number, description: The newest cycle time.}
        idle: {type: number, description: "Seconds since the newest cycle began, or 0 before the first."}
        cycle: {$ref: "#/components/schemas/Histogram", description: The time between frames that carry the same logical datagram.}
        jitter: {$ref: "#/components/schemas/Histogram", description: How much each cycle time differs from the one before.}
    Histogram:
      description: "A distribution of times, in seconds. Quantiles are within 2%."
      type: object
      required: [count, min, mean, median, p99, max, buckets]
      properties:
        count: {type: integer}
        min: {type: number}
        mean: {type: number}
        median: {type: number}
        p99: {type: number}
        max: {type: number}
        buckets: {type: array, items: {$ref: "#/components/schemas/Bucket"}, description: "Those that are not empty, in order. There are 32 to each doubling."}
    Bucket:
      description: Bucket counts the times that are at least from and less than to.
      type: object
      required: [from, to, count]
      properties:
        from: {type: number}
        to: {type: number}
        count: {type: integer}
    Event:
      description: Something that happened.
      type: object
      required: [seq, time, frame, kind, slave, text]
      properties:
        seq: {type: integer, description: Counts from 1.}
        time: {type: number}
        frame: {type: integer, description: "The number that the last frame received has in a capture; 0 if the capture lacks it, or none has come."}
        kind: {type: string, description: "state, finding, mailbox-request, mailbox-reply, link, power, fault or device; in a stream also lost."}
        slave: {type: integer, description: "A position, or -1 for the whole segment."}
        name: {type: string}
        text: {type: string}
        rule: {type: string, description: Of a finding.}
        severity: {type: string, description: "Of a finding: note, warning or error."}
        fix: {type: string, description: Of a finding.}
        data: {type: string, description: "The first 64 bytes of a mailbox message, in hexadecimal."}
        lost: {type: integer, description: "With kind lost: the client has missed up to this many events."}
    Events:
      description: A page of events.
      type: object
      required: [events, next, lost]
      properties:
        events: {type: array, items: {$ref: "#/components/schemas/Event"}}
        next: {type: integer, description: What to pass as after for the next page.}
        lost: {type: integer, description: Up to this many events were forgotten before the client asked.}
    Value:
      description: An entry's value.
      type: object
      required: [value]
      properties:
        value: {type: string, description: "A number, true or false, a string's text, or hexadecimal bytes."}
        number: {type: number, description: "The nearest double, if the value is a finite number or a boolean."}
        label: {type: string, description: The value's name in an enumeration.}
        truncated: {type: boolean, description: A list shows only the first 256 bytes.}
    Entry:
      description: One entry of a dictionary.
      type: object
      allOf: [{$ref: "#/components/schemas/Value"}]
      required: [address, name, type, class, bits, access, forced]
      properties:
        address: {type: string, description: "Such as 0x6000:1."}
        name: {type: string, description: "The object's name, or \"object.entry\"."}
        type: {type: string, description: "Such as bool, int16, uint32 or string."}
        class: {type: string, description: "bool, unsigned, signed, float, text or bytes."}
        bits: {type: integer}
        access: {type: string, description: "What the master may do in some state: ro, wo, rw or none."}
        forced: {type: boolean}
        default: {type: string}
        min: {type: string}
        max: {type: string}
        choices: {type: array, items: {$ref: "#/components/schemas/Choice"}}
    Choice:
      description: One value of an enumeration.
      type: object
      required: [value, label]
      properties:
        value: {type: integer}
        label: {type: string}
    Entries:
      description: A page of a dictionary.
      type: object
      required: [total, entries]
      properties:
        total: {type: integer, description: How many match the search.}
        entries: {type: array, items: {$ref: "#/components/schemas/Entry"}}
    SetRequest:
      description: SetRequest changes an entry from the device's own side.
      type: object
      required: [value]
      properties:
        value: {type: [string, number, boolean]}
        force: {type: boolean, description: "Hold it there against master and model, until it is released."}
    SetResult:
      description: An entry after a change.
      type: object
      allOf: [{$ref: "#/components/schemas/Entry"}]
      required: []
      properties:
        warning: {type: string, description: Why the value will not last without force.}
    ProcessData:
      description: What a slave's SyncManagers carry. Below SAFEOP it is what the present mapping would give.
      type: object
      required: [time, blocks]
      properties:
        time: {type: number}
        blocks: {type: array, items: {$ref: "#/components/schemas/Block"}}
    Block:
      description: The process data of one SyncManager.
      type: object
      required: [sm, direction, size, pdos, data, fields]
      properties:
        sm: {type: integer}
        direction: {type: string, description: "\"outputs\" from the master, or \"inputs\" to it."}
        size: {type: integer, description: In bytes.}
        pdos: {type: array, items: {type: string}}
        data: {type: string, description: "The fields as they pack, in hexadecimal."}
        fields: {type: array, items: {$ref: "#/components/schemas/Field"}}
    Field:
      description: An entry at its place in a block.
      type: object
      allOf: [{$ref: "#/components/schemas/Entry"}]
      required: [offset]
      properties:
        offset: {type: integer, description: In bits.}
    Change:
      description: "A watched entry's first value, or a new one."
      type: object
      allOf: [{$ref: "#/components/schemas/Value"}]
      required: [time, slave, address, name]
      properties:
        time: {type: number}
        slave: {type: integer}
        address: {type: string}
        name: {type: string}
        lost: {type: integer, description: How many changes of this entry the client has missed before this one.}
    Registers:
      description: "All that a chip has, by address."
      type: object
      required: [registers]
      properties:
        registers: {type: array, items: {$ref: "#/components/schemas/Register"}}
    Register:
      description: "One register, decoded."
      type: object
      required: [address, name, size, access, value]
      properties:
        address: {type: string, description: Such as 0x0130.}
        name: {type: string}
        size: {type: integer, description: In bytes.}
        access: {type: string, description: "The master's: ro or rw."}
        value: {type: string, description: "In hexadecimal, after 0x."}
        meaning: {type: string, description: Of a state or a status code.}
        fields: {type: array, items: {$ref: "#/components/schemas/RegisterField"}}
    RegisterField:
      description: Some bits of a register.
      type: object
      required: [name, bit, bits, value]
      properties:
        name: {type: string}
        bit: {type: integer, description: The lowest.}
        bits: {type: integer}
        value: {type: integer}
    Finding:
      description: A breach of a rule at one slave, with all its repeats.
      type: object
      required: [rule, severity, slave, message, detail, fix, clause, count, first_frame, last_frame, first_time_ns, last_time_ns]
      properties:
        rule: {type: string}
        severity: {type: string, enum: [note, warning, error]}
        slave: {type: integer, description: "A position, or -1 for the whole segment."}
        name: {type: string}
        message: {type: string, description: "The slave, what was found, what was expected and the likely fix."}
        detail: {type: string, description: The message without the slave and the fix.}
        fix: {type: string}
        clause: {type: string}
        count: {type: integer}
        first_frame: {type: integer, description: "Numbered as in a capture, passing over frames that it lacks; 0 if it has none of them."}
        last_frame: {type: integer}
        first_time_ns: {type: integer}
        last_time_ns: {type: integer}
        unlisted: {type: boolean, description: It counts the breaches at slaves for which there was no more room.}
    Fault:
      description: >-
        Something that goes wrong on cue, such as {"kind": "break", "slave": "2", "for": "500ms"}. The route
        /api/v1/fault-kinds lists the keys of each kind. A request may also be one string of the command line's words.
      type: [object, string]
      required: [kind]
      properties:
        kind: {type: string}
      additionalProperties: {type: [string, number, boolean]}
    FaultStatus:
      description: How an injected fault stands.
      type: object
      required: [id, fault, fired, armed, active]
      properties:
        id: {type: integer}
        fault: {$ref: "#/components/schemas/Fault"}
        fired: {type: integer}
        armed: {type: boolean, description: It may still fire.}
        active: {type: boolean, description: "A cable, a slave or a clock is as it left them."}
        problem: {type: string, description: Why it last failed to take effect.}
    FaultKindInfo:
      description: One kind of fault.
      type: object
      required: [kind, summary, example, params]
      properties:
        kind: {type: string}
        summary: {type: string}
        example: {type: string, description: A whole fault in words.}
        params: {type: array, items: {$ref: "#/components/schemas/FaultParam"}}
    FaultParam:
      description: One key of a fault.
      type: object
      required: [key, type, help]
      properties:
        key: {type: string}
        type: {type: string, enum: [slave, event, time, code, number, switch, choice, text]}
        help: {type: string}
        required: {type: boolean}
        default: {type: string}
        choices: {type: array, items: {type: string}}
