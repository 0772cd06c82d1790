// The sizes at which the product changes its ways, and the efforts that it spends, each with its reason. None of them
// makes a bound true or false. A constant of one algorithm's own iteration, or of physics, stands beside its equation.
#pragma once

#include <cstddef>

namespace switchfleet::tuning {

using std::size_t;

// Back ends.

/// A decision costs a GPU some 100 launches and their latency whatever its size, and a CPU thread a few microseconds
/// for each node. This is reckoned from those counts, and has not been timed on a GPU.
inline constexpr size_t kNodesForACpuThread = 2000;
/// Starting the driver and probing take about this long, which the job must win back. It has not been timed either.
inline constexpr double kGpuStartSeconds = 0.5;
/// A smaller fleet fills only a block or two, like the probe's small decision.
inline constexpr size_t kLeastNodesForAPlanProbe = 200;
/// What one CPU thread spends on a node in a step, with and without a decision to make.
inline constexpr double kSecondsToDecide = 4e-7, kSecondsToSimulate = 2e-8;
/// So many small clusters take a millisecond to order or to pack.
inline constexpr size_t kClustersWorthAThread = 4096;

// Which solvers a step gets. See select/strategy.hpp.

/// Probing takes a sweep and a download for each switch of the largest cluster, and stores a number for each entry.
inline constexpr size_t kMostProbedSwitches = 1024;
inline constexpr size_t kMostProbedEntries = 20'000'000;
inline constexpr size_t kMostProbedSlots = 300'000;
/// The search for a feasible start is serial and on the host. Beyond these sizes it would be most of a step's time:
/// under rules, and under hard limits in clusters, whose rows are dense.
inline constexpr size_t kMostSlotsToStartUnderRules = 300'000;
inline constexpr size_t kMostSlotsToStartUnderLimits = 20'000;
/// In a larger fleet, the blocks' nearest choice is within a tiny share of the nearest that there is.
inline constexpr size_t kMostSlotsToRestorePowerBand = 5000;
/// Beyond this, Lagrangian decomposition is done before Cbc has left its root.
inline constexpr size_t kMostSlotsForAProgram = 5000;
/// With fewer, the dual function has too few pieces to be taken as smooth.
inline constexpr size_t kFewestSlotsForNewton = 2001;
/// From here on the quadratic search nearly always proves the gap, and the one-shot solve would be half the work.
inline constexpr size_t kFewestSwitchesToSearchDirectly = 250;
/// Beyond this, a one-shot solve under rules or limits is no cheap start.
inline constexpr size_t kMostSlotsForOneShotStart = 5000;
/// 2^25 subsets take a fraction of a second.
inline constexpr size_t kMostEnumeratedSwitches = 25;
/// Larger patches leave less of the curvature out, and take longer to search.
inline constexpr unsigned kPatchUnits = 32;

// The look-ahead. Its efforts were set on days of mixed loads, feeders, line-ups, relays, start gaps and giant units,
// and then confirmed on ten other kinds.

/// A change of this share, in the power band or the price, ends a stage. Only the largest few do.
inline constexpr double kJump = 0.15;
inline constexpr size_t kMostJumps = 8;
/// Up to this many units, paths are planned on the host, as their batches would leave a GPU idle.
inline constexpr size_t kMostUnitsPlannedOnHost = 512;
/// More units than this can always be swapped to fill a narrow range, so their paths need only come near it.
inline constexpr size_t kUnitsThatFill = 32;
/// Up to this many zones of a schedule replan one by one, and more in so many batches.
inline constexpr size_t kMostZonesOneByOne = 64;
inline constexpr size_t kBatches = 17;
/// More units than this even out each other's ripple in a room, so the relaxed plan stands in for them.
inline constexpr float kMostUnitsInARoom = 16;
/// A lockout of more steps than this leaves few units free to make up a floor.
inline constexpr double kLongLockoutSteps = 4;
/// The share of a cap that later stages may keep free for errors in the bias.
inline constexpr double kMostReserve = 0.12;
/// In degC: what a zone may be off by in a larger cluster, and where cooling fades.
inline constexpr double kRoughness = 0.05;
/// A start pays off over about this long, or this many crossings of the comfort band if that is sooner. A plan that
/// sees less counts only that share of its cost.
inline constexpr double kPayOffHours = 2;
inline constexpr double kPayOffCrossings = 32;
/// By default it sees so far, which covers a peak and the pre-cooling for it, and at least so many steps.
inline constexpr double kUsualLookAheadHours = 6;
inline constexpr size_t kFewestUsualSteps = 12;
/// Slow loads, such as heated floors, must start to store much earlier. They see this many times the hours that they
/// take to cross their comfort bands, up to a day.
inline constexpr double kCrossingsInSight = 4;
inline constexpr double kLongestUsualLookAheadHours = 24;
/// Loads that cross their comfort bands in minutes, such as display cases, store little for later. They see only so
/// many crossings, or so many steps if those last longer.
inline constexpr double kFastCrossingHours = 1.0 / 16;
inline constexpr double kFastCrossingsInSight = 64;
inline constexpr size_t kStepsOfFastLoads = 80;
/// In a small fleet planning is cheap, and one wrong switch counts for more. In a large one time counts, so between
/// these sizes the relaxed plan gets ever longer stages and a looser tolerance.
inline constexpr double kUnhurriedUnits = 4000, kHurriedUnits = 1e6;
/// The path searches of a warm plan cover about this many units times stages, which takes a few milliseconds.
inline constexpr size_t kUnitStagesInAPlan = 24'000;
/// In a larger fleet the searches keep half the labels, as the errors of single units average out.
inline constexpr size_t kMostUnitsWithManyLabels = 20'000;

// Offers.

/// Up to this many decisions in the day, Cbc looks for a plan too.
inline constexpr size_t kTinyDay = 160;
/// Up to this many nodes, the dispatcher itself tries to beat the plan.
inline constexpr size_t kMostNodesDispatched = 20'000;
/// The share of the passes for each shorter event of the curve, which starts from the whole one's plan.
inline constexpr double kCurveEffort = 0.4;
/// Beyond these sizes, the linear program of a whole day would take longer than all the rest of an offer.
inline constexpr double kMostDecisions = 6000;
inline constexpr double kMostTerms = 3e6;
/// Each halves what the dispatcher might still gain, at the cost of a whole run.
inline constexpr int kBisections = 6;
/// The first level that the dispatcher tries is this share of the way to the floor.
inline constexpr double kFirstTry = 0.01;
/// Where zones are not exact, each round plans about the replay of the last. Its margin doubles while limits are
/// missed.
inline constexpr int kRounds = 6;
inline constexpr double kFirstRoughness = 0.01;
/// The prices are found on a sample of the houses, whose work grows with the square of the steps.
inline constexpr double kSampleWork = 5e5;
inline constexpr double kFewestSampled = 30;
inline constexpr int kMostPriceIterations = 120;
/// The beams of all houses hold about so many paths.
inline constexpr double kPathsInAllBeams = 6e5;
inline constexpr double kNarrowestBeam = 16;
inline constexpr double kWidestBeam = 2000;
/// The offers that are tried are multiples of this share of the model's.
inline constexpr int kRungs = 64;
/// The first search takes this many times the failures that would refute a level, from the hardest scenarios.
inline constexpr size_t kHardShare = 2;
/// An offer costs about as much as this many runs of its day.
inline constexpr size_t kRunsInAnOffer = 6;
/// Its path searches cover about this many units times stages, which takes about a second.
inline constexpr double kUnitStagesInAnOffer = 2e6;
/// In a larger fleet one unit hardly moves the multipliers, so units replan in batches.
inline constexpr size_t kMostUnitsOfferedOneByOne = 1000;

// The day's bound.

/// Its prices settle for so many rounds, and are then averaged over as many.
inline constexpr int kPricingRounds = 10;
inline constexpr int kPassesInAPricingRound = 2;

// The demo.

/// Its table leaves out methods that would take much longer than the day itself.
inline constexpr size_t kExhaustiveDemoUnits = 20;
inline constexpr size_t kSerialDemoUnits = 100'000;

// Populations.

/// A pair whose eigenvalues are closer than this share loses digits in their difference, so its nodes are linked zones.
inline constexpr double kLeastModeGap = 0.02;
/// A tick times the rate at which a linked node follows its neighbours. It keeps the energy's error far under 0.1%.
inline constexpr double kExchangeInATick = 0.05;
inline constexpr double kLongestTickHours = 5.0 / 60;
/// Where a thermostat senses another node, or cooling fades, since both are extrapolated over the tick.
inline constexpr double kFineTickHours = 20.0 / 3600;
/// A launch's sums take 32 bytes for each piece and step. These keep them at 16 MB, and a launch under a second.
inline constexpr size_t kPieceStepsInALaunch = size_t{1} << 19;
inline constexpr size_t kMostStepsInALaunch = 96;
/// One thread sums so many pieces, and the host the rest.
inline constexpr size_t kPiecesInARun = 256;
/// The table is filled through a host buffer that stays in cache.
inline constexpr size_t kZonesInAnUpload = 2048;

}  // namespace switchfleet::tuning
