#pragma once

#include <future>
#include <thread>

#include "server/api/api.h"
#include "server/dashboard/explanations.h"
#include "server/dashboard/fairness.h"
#include "server/dashboard/timeline.h"
#include "server/http/route.h"
#include "server/metrics/activity.h"

namespace fairfill::server {

// The page at "/", the JSON that it reads, and the thread that samples its last hour.
class Dashboard {
 public:
  Dashboard(const Backend& backend, const Activity& activity);
  ~Dashboard();

  // It must outlive the server that is given them.
  HttpRoutes Routes();

 private:
  Timeline::Point Measure(const FairnessReport& report) const;
  HttpReply Overview(const HttpRoute::Query& query);

  const Backend backend_;
  const Activity& activity_;
  FairnessCache fairness_;
  ExplanationCache explanations_;
  Timeline timeline_;
  std::promise<void> stop_;
  std::thread sampler_;
};

}  // namespace fairfill::server
