#pragma once

#include <cstdint>

namespace fairfill::cli {

// One measure over a policy's trials.
class Sample {
 public:
  void Add(double value);

  double mean() const { return mean_; }
  // The sample standard deviation. 0 with fewer than two values, as is Margin().
  double Deviation() const;
  // Half the width of the mean's 95% confidence interval, by Student's t.
  double Margin() const;

 private:
  std::int64_t count_ = 0;
  double mean_ = 0;
  double squares_ = 0;  // Of the distances from the mean.
};

}  // namespace fairfill::cli
