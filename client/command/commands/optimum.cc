#include "proto_convert/optimum.h"

#include <limits>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "base/errors.h"
#include "client/command/command.h"
#include "client/command/files.h"
#include "client/command/output/message_json.h"
#include "client/command/output/optimum_view.h"
#include "client/command/output/progress.h"
#include "client/command/shared_options.h"
#include "client/csv/csv.h"
#include "cluster_file/document/encoding.h"
#include "fairfill/client.h"

namespace fairfill::cli {
namespace {

absl::StatusOr<double> ReadNumber(std::string_view field, const std::string& text) {
  double number = 0;
  if (!absl::SimpleAtod(text, &number)) return InvalidField(field, text, "expected a number");
  return number;
}

absl::Status ReadCoefficients(const Invocation& invocation, const std::string& path,
                              v1::OptimumRequest& request) {
  constexpr std::size_t kLargestBytes = 256 << 20;
  FAIRFILL_ASSIGN_OR_RETURN(const std::string bytes, ReadFile(path, kLargestBytes));
  FAIRFILL_ASSIGN_OR_RETURN(const auto decoding, ReadDecoding(invocation));
  FAIRFILL_ASSIGN_OR_RETURN(const std::string table, document::DecodeFile(bytes, path, decoding));
  const auto add = [&](const csv::Row& row) -> absl::Status {
    FAIRFILL_ASSIGN_OR_RETURN(const std::string text, row.Number("u"));
    FAIRFILL_ASSIGN_OR_RETURN(const double u, ReadNumber("u", text));
    v1::Coefficient& coefficient = *request.add_coefficients();
    coefficient.set_framework(std::string(row.Text("framework")));
    coefficient.set_server(std::string(row.Text("server")));
    coefficient.set_u(u);
    return absl::OkStatus();
  };
  FAIRFILL_RETURN_IF_ERROR(csv::Read(table, path, {{"framework", "u"}, {"server"}, {"u"}}, add));
  return request.coefficients().empty() ? InvalidField("--coefficients", path, "has no rows")
                                        : absl::OkStatus();
}

// "OBJECTIVE_MAX_MIN" for "max-min".
std::string EnumName(const std::string& prefix, const std::string& word) {
  return prefix + absl::AsciiStrToUpper(absl::StrReplaceAll(word, {{"-", "_"}}));
}

absl::StatusOr<v1::OptimumRequest> ReadRequest(const Invocation& invocation) {
  const Arguments& arguments = invocation.arguments;
  v1::OptimumRequest request;
  if (v1::Objective objective = {};
      Objective_Parse(EnumName("OBJECTIVE_", arguments.Text("--objective")), &objective)) {
    request.set_objective(objective);
  }
  if (v1::Criterion criterion = {};
      Criterion_Parse(EnumName("CRITERION_", arguments.Text("--criterion")), &criterion)) {
    request.set_criterion(criterion);
  }
  if (arguments.Has("--alpha")) {
    const absl::StatusOr<double> alpha = ReadNumber("--alpha", arguments.Text("--alpha"));
    if (!alpha.ok()) return UsageError(std::string(alpha.status().message()));
    request.set_alpha(*alpha);
  }
  if (arguments.Has("--coefficients")) {
    FAIRFILL_RETURN_IF_ERROR(
        ReadCoefficients(invocation, arguments.Text("--coefficients"), request));
  }
  return request;
}

absl::StatusOr<v1::OptimumResponse> Solve(const Invocation& invocation) {
  FAIRFILL_ASSIGN_OR_RETURN(const v1::OptimumRequest request, ReadRequest(invocation));
  if (!invocation.arguments.Has("FILE")) {
    FAIRFILL_ASSIGN_OR_RETURN(const auto client, invocation.Connect());
    const Progress progress(invocation.console, "Solving");
    return client->Optimum(request);
  }
  FAIRFILL_ASSIGN_OR_RETURN(const auto spec,
                            ReadWholeCluster(invocation, invocation.arguments.Text("FILE")));
  const Progress progress(invocation.console, "Solving");
  return AnswerOptimum(spec, request, std::numeric_limits<std::size_t>::max());
}

absl::Status RunOptimum(const Invocation& invocation) {
  FAIRFILL_ASSIGN_OR_RETURN(const v1::OptimumResponse optimum, Solve(invocation));
  if (!invocation.json()) {
    PrintOptimum(invocation.console.out, optimum, invocation.all());
    return absl::OkStatus();
  }
  JsonWriter json(invocation.console.out);
  json.BeginObject();
  if (!invocation.arguments.Has("FILE")) json.Key("revision").Number(optimum.revision());
  WriteFields(json, optimum, {"revision", "next_page_token"});
  json.EndObject();
  return absl::OkStatus();
}

}  // namespace

CommandSpec OptimumCommand() {
  using Type = Option::Type;
  return {.name = "optimum",
          .summary = "Compute the fairest shares if tasks could be divided",
          .options = {Option::Positional("FILE", "A cluster file; without it, the live cluster")
                          .Optional(),
                      Option::Value("--alpha", Type::kText, "A",
                                    "0 is most tasks; more is more even (default 1)"),
                      Option::Value("--objective", Type::kText, "NAME",
                                    "proportional (default), concave or max-min")
                          .OneOf({"proportional", "concave", "max-min"}),
                      Option::Value("--criterion", Type::kText, "NAME",
                                    "The score: drf (default), tsf, cdrf, ps-dsf or tasks")
                          .OneOf({"drf", "tsf", "cdrf", "ps-dsf", "tasks"}),
                      Option::Value("--coefficients", Type::kText, "CSV",
                                    "Your own score: framework, server, u"),
                      EncodingOption(), AllOption()},
          .examples = {"fairfill optimum cluster.yaml", "fairfill optimum --alpha 2 --json",
                       "fairfill optimum cluster.yaml --objective max-min --criterion tsf"},
          .run = RunOptimum};
}

}  // namespace fairfill::cli
