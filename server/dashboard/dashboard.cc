#include "server/dashboard/dashboard.h"

#include "absl/strings/numbers.h"
#include "absl/time/clock.h"
#include "server/dashboard/page_files.h"
#include "server/dashboard/views.h"

namespace fairfill::server {
namespace {

constexpr char kContentPolicy[] =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'";

HttpReply PageReply(const char* content_type, std::string body) {
  return {
      .content_type = content_type,
      .body = std::move(body),
      .headers = {{"Content-Security-Policy", kContentPolicy}, {"Referrer-Policy", "no-referrer"}}};
}

HttpReply JsonReply(const views::Json& json) {
  return PageReply("application/json",
                   json.dump(-1, ' ', false, views::Json::error_handler_t::replace));
}

const char* ContentTypeOf(std::string_view name) {
  if (name.ends_with(".js")) return "text/javascript; charset=utf-8";
  if (name.ends_with(".css")) return "text/css; charset=utf-8";
  return name.ends_with(".svg") ? "image/svg+xml" : "text/html; charset=utf-8";
}

std::string TextIn(const HttpRoute::Query& query, const char* key) {
  const auto found = query.find(key);
  return found == query.end() ? "" : found->second;
}

// Zero if it is absent, and nothing if it is malformed.
std::optional<std::size_t> NumberIn(const HttpRoute::Query& query, const char* key) {
  std::size_t number = 0;
  if (query.contains(key) && !absl::SimpleAtoi(TextIn(query, key), &number)) return std::nullopt;
  return number;
}

HttpReply NotANumber(const std::string& key) {
  return {.status = 400, .body = key + " must be a whole number, 0 or more\n"};
}

}  // namespace

Dashboard::Dashboard(const Backend& backend, const Activity& activity)
    : backend_(backend),
      activity_(activity),
      fairness_(backend.replica, backend.optimum),
      explanations_(backend.replica),
      sampler_([this, stopped = stop_.get_future()] {
        do {
          timeline_.Add(Measure(*fairness_.Latest()));
        } while (stopped.wait_for(Timeline::kPeriod) == std::future_status::timeout);
      }) {}

Dashboard::~Dashboard() {
  stop_.set_value();
  sampler_.join();
}

Timeline::Point Dashboard::Measure(const FairnessReport& report) const {
  Timeline::Point point = {Timeline::Clock::now(), report.FractionServed(),
                           report.summary.jain_index, activity_.evictions()};
  for (const ResourceTotal& total : report.summary.resources) {
    if (total.capacity == 0) continue;
    point.use[total.name] = InUnits(total.used) / InUnits(total.capacity);
  }
  return point;
}

HttpReply Dashboard::Overview(const HttpRoute::Query& query) {
  for (const char* key : {"page", "queue_page", "device_page", "domain_page"}) {
    if (!NumberIn(query, key)) return NotANumber(key);
  }
  const auto page = [&](const char* key) { return NumberIn(query, key).value_or(0); };
  const std::string queue = TextIn(query, "queue");
  const absl::Time now = absl::Now();
  Replica& replica = backend_.replica;
  const std::shared_ptr<const FairnessReport> report = fairness_.Latest();
  std::vector<Timeline::Point> points = timeline_.points();
  points.push_back(Measure(*report));

  views::Json json;
  json["time"] = absl::ToUnixMillis(now);
  json["fault"] = std::string(backend_.node.condition().readiness.message());
  json["totals"] = views::Totals(*report);
  json["fairness"] = views::Fairness(*report);
  json["waiting"] = views::Waiting(*report, queue);
  json["reserved"] = views::Reserved(*report);
  json["calendar"] = views::CalendarView(replica, *report, now);
  json["queues"] =
      views::QueuePage(*report, {queue, TextIn(query, "queue_search"), page("queue_page")},
                       TextIn(query, "queue_filter"));
  json["frameworks"] =
      views::FrameworkPage(*report, {queue, TextIn(query, "search"), page("page")});
  json["detail"] = views::FrameworkDetail(replica, *report, TextIn(query, "framework"));
  views::AddExplanations(explanations_, json);
  json["heat_map"] = views::HeatMap(replica, *report, TextIn(query, "resource"));
  json["devices"] = views::DevicePage(replica, page("device_page"));
  json["domains"] =
      views::DomainPage(replica, TextIn(query, "label"),
                        json["heat_map"]["resource"].get<std::string>(), page("domain_page"));
  if (!json["detail"].is_null()) {
    json["detail"]["domains"] = views::DomainsOfFramework(
        replica, TextIn(query, "framework"), json["domains"]["label"].get<std::string>());
  }
  json["hour"] = views::Hour(points, now);
  json["writes"] = views::RecentChanges(replica.history());
  return JsonReply(json);
}

HttpRoutes Dashboard::Routes() {
  using Query = HttpRoute::Query;
  using Kind = HttpRoute::Kind;
  HttpRoutes routes;
  for (const PageFile& file : PageFiles()) {
    const std::string path = file.name == "index.html" ? "/" : "/ui/" + std::string(file.name);
    routes[path] = {Kind::kPageFile, [file](const Query& /*query*/) {
                      return PageReply(ContentTypeOf(file.name), std::string(file.bytes));
                    }};
  }
  routes["/ui/overview"] = {Kind::kPageData,
                            [this](const Query& query) { return Overview(query); }};
  routes["/ui/server"] = {Kind::kPageData, [this](const Query& query) {
                            const std::optional<std::size_t> index = NumberIn(query, "index");
                            if (!index) return NotANumber("index");
                            return JsonReply(views::ServerDetail(backend_.replica, *index));
                          }};
  return routes;
}

}  // namespace fairfill::server
