"""The thresholds of the solver's heuristics. They decide speed and tightness, not whether a bound holds.

*Allowed* is the gap in money: `solver.gap` times the master's value. Read each as `tuning.NAME`, for tests to change.
"""

# How much is reduced, and how programs are solved.
FULL_RESOLUTION_COLUMNS = 40_000
"""A case with no more dispatch variables is not reduced: the simplex method solves it in seconds."""
VERTEX_COLUMNS = 5_000
"""A smaller master goes to the simplex method, which is then as quick as an interior point, and exact."""
PRECISE_VERTEX_COLUMNS = 200_000
"""The same, if the tolerance is below 1e-6, which an interior point does not always reach."""
VERTEX_PRICING_COLUMNS = 20_000
"""The same, for the program that prices idle stores."""
VERTEX_PRICING_COST = 1e6
"""With a greater cost in that program, the simplex method can stall on its own tolerances."""
VERTEX_DISPATCH_ROWS = 700
"""A smaller dispatch goes to the simplex method, which can start from the basis of the one before."""
STEPS_OF_A_PIECE = 32
"""A long program with every step is ordered for its factorisation in pieces, which are all alike."""
TOLERANCE_OF_GAP = 25
LOOSEST_TOLERANCE = 4e-4
"""An interior point's tolerance is the gap over the first, and at most the second. A bound sums several of them."""
FINE_TOLERANCE = 1e-5
"""For pricing, whose error counts for the whole investment, and for a master with nothing left to refine."""

EXACT_REPLAY_COLUMNS = 100_000
REPLAY_TOLERANCE = 1e-4
"""A replay with more dispatch variables is solved to this tolerance, at which its cost and shedding need no polish."""

# Folding time.
FIRST_RUNS = (2, 9, 30, 75, 135)
"""In the early rounds for events: days from the window at which runs start. Storage ties near days closest to it."""
FIRST_CLUSTERS_OF_EVENTS = 160
FIRST_GROWTH = 2.0
"""Clusters of steps in the first master after those rounds. They rest on guessed prices, so that master is not
dispatched: its own prices fold the next, into so many times the clusters. Later ones do so too, until a dispatch."""
GROWTH = (1.3, 2.0)
"""Clusters grow by a factor between these in each round: by the first while years still join."""
FOLDING_ERROR = 0.5
"""The share of the allowed gap at which that growth aims. The error falls about in step with the clusters."""
PRICE_POWER = 0.7
HIGHEST_PRICE = 2.0
"""Steps are compared by this power of their prices, cut at this multiple of the dearest cost. Spikes would
otherwise take all clusters."""
MEMORY = 0.6
"""A step stays at least this share as scarce as it was in the year's dispatch before."""
PREDICTED_WEIGHT = 0.5
RESIDUAL_WEIGHT = 0.02
"""Beside the prices seen: the weight of predicted ones, and of residual load, which orders steps of equal price."""
RIDGE = 0.01
MOST_YEARS_FITTED = 8
"""The regression of prices on residual load: its penalty relative to the variance, and the latest years it uses."""

# Idle assets.
UNBUILT = 5e-3
UNBUILT_SHARE = 0.01
"""An addition is an interior point's noise below both: so many units of power, and this share of its bus's demand."""
NEAR_PROFIT = 0.05
"""An idle asset is released if it would lose less than this share of its cost, since prices move between masters."""
CLEAR_PROFIT = 5
"""A master that proves no bound can spare more: to enter it, an asset must gain this multiple of the gap per euro."""
MOST_RELEASED = 60
RELEASED_SHARE = 0.3
"""Neighbouring sites compete, so releasing all that would pay makes a large master that builds few of them.
A large case may release this share of its assets."""
TRACES = 0.2
TRACES_LOSS = 0.05
TRACE_SHARE = 0.1
"""Each store slows every dispatch. The smallest are dropped, up to this share of the allowed gap, unless
their power exceeds this share of their bus's demand. The second share is the most that a trial may show as lost,
and the most that is dropped if each year has a limit to meet."""
AMPLE = 100
"""A capacity that costs nothing is dispatched at this multiple of the largest other, and trimmed in the end."""

# Dispatching a plan.
FULL_STORES = 0.01
"""The share of the allowed gap that is spent at most on entering the window with full stores. The master's own
realisations may not need them, but the proof does."""
MOST_DIRECTIONS = 80
"""Capacities that may move in a master with every step. Each is a dense row of the factorisation."""

# The search for the worst events.
NEW_PER_ROUND = 4
NEW_PER_EARLY_ROUND = 10
"""Realisations that may join the master at once. Each adds a window to it, which is small in the early rounds."""
TWINS = 0.01
"""Realisations whose scores differ by less than this share of the allowed gap likely differ in harmless events only."""
SLACK_WEIGHT = 2e-3
"""A realisation with less weight does not bind. An interior point gives each a trace."""
CLIMBS = 3
"""Steps that the adversary takes along the prices. They rarely change after that."""
MOST_AREAS = 20
"""Combinations of regions from which it starts: all that six regions have."""
TRIED_IN_ALL_PERIODS = 3
"""It searches the period that looks worst, and tries so many of its worst realisations in the others."""
PAIRED_PERIODS = 4
"""It splits the regions between each two of so many periods."""
MOVES = 8
"""It tries so many moves of a single event to another period."""
MISLEADING = 2
"""It does both at the master's resolution if its quick estimates fall short by this multiple of the allowed gap."""
HOPELESS = 0.5
"""A candidate that scores this share less than the worst known is not worth an estimate."""
LAST_ROUNDS = 3
"""With time for fewer rounds than this, each raises the lower bound, which otherwise waits for the last."""

# The search for critical years.
NETWORKS_KEPT = 2
"""Later years borrow from these: one for common years and one for leap years. More would fill the memory."""
FIRST_SIZE = 10.0
"""Before any master, the first year is chosen with every capacity at this size: about the demand of a node."""
FIRST_CLUSTERS = 100
FIRST_CLUSTERS_OF_ALL = 900
"""Clusters of steps in each year of the first master, and at most in all its years together."""
STEPS_OF_A_CLUSTER = 16
"""A cluster takes about as long in a master as so many steps do in a dispatch."""
RULED_OUT = 2
"""A year that costs so many allowed gaps more than the master's value is dispatched only roughly."""
NEAR_GAP = 0.8
"""With a plan this close to the master's value, held assets keep the gap open. So the clusters stay as they are."""
ESTIMATE_CLUSTERS = 150
"""In the estimate that ranks a year. Fewer would save little, since folding takes as long as solving."""
NEW_YEARS_PER_ROUND = 2
"""So many years are dispatched for the first time in each round, and so many known ones as rivals. Twice as
many once the folding is fine enough, or under a limit across the year."""
RIVAL_YEARS = 16
RANKINGS_OF_ALL = 3
"""After so many rounds only so many leading years are estimated. The proof dispatches all."""
SAMPLED_YEARS = 4
SAMPLED_ROUNDS = 2
"""For the mean, so many years show each master's error. After so many rounds a first plan meets all years, whatever
they show."""
WORTH_A_PASS = 0.5
"""Once a plan has met all years, another does so only if the sample promises to close the gap, or to save this share
of the allowed gap."""
UNEXPLAINED = 2.5
CAUTION = 0.6
GROWTH_AHEAD = (1.15, 4.0)
"""If folding explains a mean's error but for so many allowed gaps, the clusters grow until folded dispatches meet the
aim: each time by this power of their ratio to it, and by a factor between these."""
PRICED_SHARE = 0.02
"""A year with a smaller share in the master has prices that are mostly noise."""
RESERVE = 0.25
"""Under a limit across the year, capacities are enlarged by this share of the allowed gap."""
REPAIRS = 3
REPAIR_MARGIN = 0.5
"""A plan that still misses it is repaired so often in a row. A repair's additions are enlarged by this share, and
the limit on shedding lies this share above what it aims at."""

# The proof for events. Work is counted in variables dispatched, so that it does not depend on the machine.
PROOF_YEARS = 60
LEAST_PROOF_WORK = 2.4e6
"""The proof's default work: so many years of dispatch, and at least this much. A small case gets four times that."""
USUAL_PROVEN_GAP = 0.02
MOST_PROOF_YEARS = 240
"""A narrower proven gap gets more years, by the root of the ratio."""
LEAST_DISPATCH_WORK = 1_500
NODE_WORK = 60
"""What the smallest dispatch counts, and what visiting a node counts."""
MOST_OPEN_COLD_CELLS = 6
"""Cold spells are listed one by one, which doubles with each open region."""
MOST_LEADING_BRANCHES = 36
"""The most harmful fleets lead, as many as can be decided in this many ways. Each costs a window's dispatch."""
SCHEDULE_GAIN = 0.1
"""A branch keeps a schedule of its own if that removes this share of the way from its bound to the target."""
SCHEDULE_PATIENCE = 4
"""Branches get no more schedules once this many more have failed than gained."""
PROOF_PROGRESS = 0.5
"""A dispatch is worth its time if it may leave no more than this share of the way from a bound to the target."""
INDIFFERENCE = 0.1
"""A period may be overrated by this share of the room below the target, so that more nodes can share it."""
MOST_PERIODS_COVERED = 6
"""With more periods, branch and bound goes before the covers."""
INDEPENDENT_PERIODS = 0.006
"""So it does if events outside the worst period do no more than this share of the harm. Stores then refill cheaply, so
one schedule serves many nodes. The share is under 0.005 in the paper's `aro2` to `aro6`, and 0.1 in Europe."""
COVER_YEARS = 300
MOST_COVERS = 4_000
"""The covers' own work, in years of dispatch and in number. A guess takes longer with each dispatch before it."""
COVERS_AT_ONCE = 12
COVERS_AHEAD = 0.6
"""So many covers are dispatched between two splits of the others. Those that wait may take this share of the work
that is left, since some will cost more than guessed."""
SUSPECTS_AT_ONCE = 4
SUSPECT_ROUNDS = 6
"""So many suspects join each batch of covers. Once a plan has failed, so many more batches look for its other flaws."""
WORTH_OF_A_CHOICE = 0.3
"""Choosing an event uses up budget. Beside the events that it rules out, that counts as this share of its harm."""


def tolerance(gap: float) -> float:
    """The relative tolerance of interior points in a solve to this gap."""
    return min(gap / TOLERANCE_OF_GAP, LOOSEST_TOLERANCE)


def year_tolerance(gap: float) -> float:
    """That of a weather year's dispatch, which enters a bound only once."""
    return 2 * tolerance(gap)


# Operating a plan day by day. These shape the operator, so they do change the hours that it loses.
WINDOW_ROWS = 2_000
"""In a larger window, the days after the first are merged into longer steps."""
DAYS_WITHOUT_STORES = 14
DRAWS_TOGETHER = 5
"""So many draws take turns in one solver. It is fixed, so that no result depends on the number of workers."""
JOINED_VERTEX_ROWS = 60_000
JOINED_TOLERANCE = 1e-6
"""With perfect foresight, a row of years that has more rows is solved to an interior point of this tolerance."""
