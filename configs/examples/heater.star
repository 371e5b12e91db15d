# A block that would settle `rise` degrees above ambient at full power, with a time constant of `lag` seconds.
AMBIENT = params["ambient"]
HYSTERESIS = 20

def on_start():
    state.temperature = AMBIENT
    state.power = 0.0

def on_cycle(dt):
    # The exact solution for the power of the time just passed, so it holds for any dt.
    goal = AMBIENT + params["rise"] * state.power
    state.temperature = goal + (state.temperature - goal) * math.exp(-dt / params["lag"])
    set("Temperature", state.temperature * 10.0)

    if not get("Overheated") and state.temperature > get("Cut-out"):
        set("Overheated", True)
        emergency(0x4210, register = 0x09)
        print("cut out at %d degrees" % state.temperature)
    elif get("Overheated") and state.temperature < get("Cut-out") - HYSTERESIS:
        set("Overheated", False)
        emergency(0)

    on = phase() == "OP" and not get("Overheated")
    state.power = min(get("Power"), 100) / 100.0 if on else 0.0

def on_check(written, value):
    if written == entry("Cut-out") and value <= AMBIENT + HYSTERESIS:
        return "the cut-out must be more than %d degrees" % (AMBIENT + HYSTERESIS)
