#include "scheduler_core/optimum/level_programme.h"

#include <ClpEventHandler.hpp>
#include <ClpFactorization.hpp>
#include <ClpPrimalColumnDantzig.hpp>
#include <ClpSimplex.hpp>
#include <CoinError.hpp>
#include <algorithm>

#include "base/errors.h"
#include "fairfill/error.h"
#include "scheduler_core/optimum/underflow_guard.h"

namespace fairfill::optimum {
namespace {

constexpr double kTolerance = 1e-9;
// Gains are near 1. Magnified, they are told apart more finely than Clp's least dual tolerance.
constexpr double kGainScale = 1e3;
constexpr int kPivotsPerRowAndColumn = 20;
constexpr int kNoRow = -1;

class CancelHandler : public ClpEventHandler {
 public:
  CancelHandler(const Cancelled& cancelled, absl::Status& status)
      : cancelled_(&cancelled), status_(&status) {}

  int event(Event event) override {
    constexpr int kCarryOn = -1;
    constexpr int kStop = 5;
    if (event != endOfIteration) return kCarryOn;
    if (status_->ok()) *status_ = CheckCancelled(*cancelled_);
    return status_->ok() ? kCarryOn : kStop;
  }
  ClpEventHandler* clone() const override { return new CancelHandler(*this); }

 private:
  const Cancelled* cancelled_;
  absl::Status* status_;
};

// One programme in Clp's terms. Row g ties group g's options to its goal. The columns are each
// group's options and segments, then progress.
class Matrix {
 public:
  Matrix(const Problem& problem, const std::vector<Goal>& goals,
         const std::vector<Goal>& floor_goals)
      : problem_(problem), goals_(goals), floor_goals_(floor_goals) {
    for (const Goal& goal : goals) AddRow(goal.floor, goal.floor);
    for (const std::vector<double>& capacity : problem.capacity) {
      std::vector<int>& rows = capacity_rows_.emplace_back();
      for (double amount : capacity) rows.push_back(amount > 0 ? AddRow(-COIN_DBL_MAX, 1) : kNoRow);
    }
    for (std::size_t q = 0; q < problem.quotas.size(); ++q) {
      const double floor = q < floor_goals.size() ? floor_goals[q].floor : 1;
      quota_rows_.push_back(problem.quotas[q].is_floor ? AddRow(floor, COIN_DBL_MAX)
                                                       : AddRow(-COIN_DBL_MAX, 1));
    }
    for (std::size_t g = 0; g < goals.size(); ++g) AddGroup(g);
    bool paced = false;
    const auto add_pace = [&](int row, const Goal& goal) {
      if (goal.pace == 0) return;
      AddEntry(row, -goal.pace);
      paced = true;
    };
    for (std::size_t g = 0; g < goals.size(); ++g) add_pace(static_cast<int>(g), goals[g]);
    for (std::size_t q = 0; q < floor_goals.size(); ++q) add_pace(quota_rows_[q], floor_goals[q]);
    EndColumn(paced ? kUnlimited : 0, 1);
  }

  void LoadInto(ClpSimplex& model) const {
    model.loadProblem(static_cast<int>(costs_.size()), static_cast<int>(row_lower_.size()),
                      starts_.data(), rows_.data(), entries_.data(), nullptr, upper_.data(),
                      costs_.data(), row_lower_.data(), row_upper_.data());
  }

  // Segments are new in every programme, so their old status means nothing. A group keeps a basic
  // one, beside the point where it starts.
  void ResetSegments(ClpSimplex& model) const {
    int column = 0;
    for (std::size_t g = 0; g < goals_.size(); ++g) {
      column += static_cast<int>(problem_.groups[g].options.size());
      bool had_basic = false;
      int last_filled = column;
      for (const Goal::Segment& segment : goals_[g].segments) {
        had_basic = had_basic || model.getColumnStatus(column) == ClpSimplex::basic;
        if (segment.filled) last_filled = column;
        model.setColumnStatus(column++,
                              segment.filled ? ClpSimplex::atUpperBound : ClpSimplex::atLowerBound);
      }
      if (had_basic) model.setColumnStatus(last_filled, ClpSimplex::basic);
    }
  }

  LevelAnswer Read(const ClpSimplex& model) const {
    LevelAnswer answer = {.prices = ZeroPrices(problem_)};
    const double* column = model.getColSolution();
    const double* duals = model.getRowPrice();
    const auto price_of = [&](int row) {
      return row == kNoRow ? 0 : std::max(0.0, -duals[row] / kGainScale);
    };
    for (std::size_t g = 0; g < goals_.size(); ++g) {
      const Group& group = problem_.groups[g];
      std::vector<double>& tasks = answer.allocation.emplace_back();
      for (const Option& option : group.options) {
        const double part = *column++;
        tasks.push_back(part > kTolerance / 1000 ? part * goals_[g].unit / option.coefficient : 0);
      }
      column += goals_[g].segments.size();
      answer.goal_prices.push_back(duals[g] / kGainScale);
      answer.prices.max_tasks[g] = price_of(max_tasks_rows_[g]) / group.max_tasks / group.members;
    }
    answer.progress = *column;
    for (std::size_t kind = 0; kind < capacity_rows_.size(); ++kind) {
      for (std::size_t r = 0; r < capacity_rows_[kind].size(); ++r) {
        const int row = capacity_rows_[kind][r];
        if (row == kNoRow) continue;
        answer.prices.resources[kind][r] = price_of(row) / problem_.capacity[kind][r];
      }
    }
    for (std::size_t q = 0; q < quota_rows_.size(); ++q) {
      const double dual = duals[quota_rows_[q]] / kGainScale;
      answer.prices.quotas[q] =
          std::max(0.0, problem_.quotas[q].is_floor ? dual : -dual) / QuotaUnit(q);
      if (q < floor_goals_.size()) answer.floor_goal_prices.push_back(dual);
    }
    MakeFeasible(problem_, answer.allocation);
    return answer;
  }

 private:
  double QuotaUnit(std::size_t q) const {
    return problem_.quotas[q].amount * (q < floor_goals_.size() ? floor_goals_[q].unit : 1);
  }

  // Where every task counts the same, the ceiling on the level already says it, unless a floor may
  // push the level past its goal.
  bool NeedsMaxTasksRow(const Group& group) const {
    if (group.max_tasks == kUnlimited) return false;
    return HasFloor(problem_, group) ||
           std::any_of(group.options.begin(), group.options.end(), [&](const Option& option) {
             return option.coefficient != group.options.front().coefficient;
           });
  }

  void AddGroup(std::size_t g) {
    const Group& group = problem_.groups[g];
    const int max_tasks_row = NeedsMaxTasksRow(group) ? AddRow(-COIN_DBL_MAX, 1) : kNoRow;
    max_tasks_rows_.push_back(max_tasks_row);
    for (const Option& option : group.options) {
      const double tasks = goals_[g].unit / option.coefficient;
      AddEntry(static_cast<int>(g), 1);
      for (std::size_t r = 0; r < group.demand.size(); ++r) {
        if (group.demand[r] == 0) continue;
        AddEntry(capacity_rows_[option.kind][r],
                 tasks * group.members * group.demand[r] / problem_.capacity[option.kind][r]);
      }
      for (std::size_t q : group.quotas) {
        AddEntry(quota_rows_[q],
                 tasks * group.members * UsePerTask(group, problem_.quotas[q]) / QuotaUnit(q));
      }
      if (max_tasks_row != kNoRow) AddEntry(max_tasks_row, tasks / group.max_tasks);
      EndColumn(option.limit / tasks, 0);
    }
    for (const Goal::Segment& segment : goals_[g].segments) {
      AddEntry(static_cast<int>(g), -1);
      EndColumn(segment.width, segment.gain);
    }
  }

  int AddRow(double lower, double upper) {
    row_lower_.push_back(lower);
    row_upper_.push_back(upper);
    return static_cast<int>(row_lower_.size()) - 1;
  }

  void AddEntry(int row, double value) {
    rows_.push_back(row);
    entries_.push_back(value);
  }

  void EndColumn(double upper, double gain) {
    starts_.push_back(static_cast<CoinBigIndex>(rows_.size()));
    upper_.push_back(std::min(upper, COIN_DBL_MAX));
    costs_.push_back(-gain * kGainScale);
  }

  const Problem& problem_;
  const std::vector<Goal>& goals_;
  const std::vector<Goal>& floor_goals_;
  std::vector<int> quota_rows_;
  std::vector<std::vector<int>> capacity_rows_;
  std::vector<int> max_tasks_rows_;
  std::vector<CoinBigIndex> starts_ = {0};
  std::vector<int> rows_;
  std::vector<double> entries_, upper_, costs_, row_lower_, row_upper_;
};

void Configure(ClpSimplex& model) {
  model.setLogLevel(0);
  GuardAgainstUnderflow(model);
  constexpr int kGeometricScaling = 2;
  model.scaling(kGeometricScaling);
  model.setPrimalTolerance(kTolerance);
  model.setDualTolerance(10 * kTolerance);
  model.setMaximumIterations(kPivotsPerRowAndColumn * (model.numberRows() + model.numberColumns()));
  // Dense factors would come from the machine's LAPACK, whose rounding varies.
  model.factorization()->setDenseThreshold(0);
}

absl::Status SolverFailed(std::string_view cause) {
  return Error(absl::StatusCode::kInternal, {.reason = "SOLVER_FAILED"},
               "the linear solver failed: " + std::string(cause));
}

}  // namespace

absl::StatusOr<LevelAnswer> LevelProgramme::Maximise(const std::vector<Goal>& goals,
                                                     const std::vector<Goal>& floor_goals) try {
  FAIRFILL_RETURN_IF_ERROR(CheckCancelled(cancelled_));
  const Matrix matrix(problem_, goals, floor_goals);
  absl::Status interruption;
  const CancelHandler handler(cancelled_, interruption);
  // The first try starts from the last basis; the second afresh, by the other simplex method.
  for (const bool first_try : {true, false}) {
    ClpSimplex model;
    matrix.LoadInto(model);
    Configure(model);
    if (problem_.has_many_ties) {
      ClpPrimalColumnDantzig greatest_gain;
      model.setPrimalColumnPivotAlgorithm(greatest_gain);
    }
    model.passInEventHandler(&handler);
    if (first_try && !basis_.empty()) model.copyinStatus(basis_.data());
    matrix.ResetSegments(model);
    // Not initialSolve(), which installs a signal handler and keeps the model in a global.
    first_try ? model.dual() : model.primal();
    FAIRFILL_RETURN_IF_ERROR(interruption);
    if (!model.isProvenOptimal()) continue;
    basis_.assign(model.statusArray(),
                  model.statusArray() + model.numberColumns() + model.numberRows());
    return matrix.Read(model);
  }
  return SolverFailed("the quantities or weights may be too far apart");
} catch (const CoinError& error) {
  return SolverFailed(error.message());
}

}  // namespace fairfill::optimum
