"""The thresholds of a step, which the compiled steppers and the plain one share."""

# Far below the 1e-6 by which finite differences move a parameter. Very stiff lanes reach only the looser one.
TOLERANCE, LAST_TOLERANCE = 1e-12, 1e-8
# A state this small has died out. Following it further would end in slow, denormal arithmetic.
EXTINCT = 1e-50
# A rate such as I^0.9 has no finite derivative at exactly 0. This is far below what counts as extinct.
NEARLY_ZERO = 1e-60
# Below 0 by less than this share of the initial total is rounding.
ROUNDING = 1e-14
# The first steps have no past to extrapolate, and a jump at t = 0 may have to climb from 1 in 1e10.
FIRST_ITERATIONS, ITERATIONS = 120, 14
# Rates are read just before each time, so that a switch such as step(t - 30) cannot change day 30 itself.
JUST_BEFORE = 1 - 1e-12
# A fractional solution is not smooth at its start, so surprises there say less about the step.
EARLY_STEPS, EARLY_DISCOUNT = 4, 0.1
