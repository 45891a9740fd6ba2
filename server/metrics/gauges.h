#pragma once

#include <prometheus/metric_family.h>

#include <initializer_list>
#include <string>
#include <vector>

#include "fairfill/quantity.h"

namespace fairfill::server {

inline double InUnits(MilliTotal amount) { return static_cast<double>(amount) / kMilliPerUnit; }

// Gauges that are made anew for each scrape, so none outlives what it describes.
class Gauges {
 public:
  using Labels = std::initializer_list<prometheus::ClientMetric::Label>;

  // Begins a metric. Add then gives it its series.
  Gauges& Begin(const std::string& name, const char* help) {
    families_.push_back({"fairfill_" + name, help, prometheus::MetricType::Gauge, {}});
    return *this;
  }

  template <typename Number>
  Gauges& Add(Number value, Labels labels = {}) {
    prometheus::ClientMetric& series = families_.back().metric.emplace_back();
    series.label = labels;
    series.gauge.value = static_cast<double>(value);
    return *this;
  }

  std::vector<prometheus::MetricFamily> Take() { return std::move(families_); }

 private:
  std::vector<prometheus::MetricFamily> families_;
};

}  // namespace fairfill::server
