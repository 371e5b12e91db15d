package cia402

import "math"

// trajectory is the demand: where the shaft should be, and how fast it should turn.
type trajectory struct{ position, velocity float64 }

// profile limits a move. All three are magnitudes.
type profile struct{ speed, acceleration, deceleration float64 }

// ramp changes the velocity towards a goal for h seconds.
func (t *trajectory) ramp(goal float64, p profile, h float64) {
	limit := p.acceleration
	if t.velocity*(goal-t.velocity) < 0 {
		limit = p.deceleration
		if goal*t.velocity < 0 {
			goal = 0
		}
	}
	t.velocity = goal + shrink(t.velocity-goal, limit*h)
	t.position += t.velocity * h
}

// seek moves for h seconds along a trapezoid that ends at goal, and reports whether it is there, at rest.
func (t *trajectory) seek(goal float64, p profile, h float64) bool {
	distance := goal - t.position
	if math.Abs(distance) <= deadband && math.Abs(t.velocity) <= 2*p.deceleration*h {
		*t = trajectory{position: goal}
		return true
	}
	t.ramp(math.Copysign(min(p.speed, approach(math.Abs(distance), p.deceleration, h)), distance), p, h)
	return false
}

// approach is the highest speed for the next h seconds that does not lead past a point at distance.
func approach(distance, deceleration, h float64) float64 {
	return min(stoppable(distance, deceleration, h), distance/h)
}

// slide moves towards goal at a constant speed, and waits there.
func (t *trajectory) slide(goal, speed, h float64) {
	next := goal + shrink(t.position-goal, speed*h)
	t.position, t.velocity = next, (next-t.position)/h
}
