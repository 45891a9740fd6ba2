#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "base/text.h"
#include "client/command/compare/formats.h"
#include "client/command/compare/sheets.h"
#include "client/command/output/json_writer.h"
#include "client/command/output/table.h"

namespace fairfill::cli {
namespace {

void WriteSample(JsonWriter& json, const Sample& sample) {
  json.BeginObject().Key("mean").Number(sample.mean()).Key("deviation").Number(sample.Deviation());
  json.Key("ci95").BeginArray().Number(sample.mean() - sample.Margin());
  json.Number(sample.mean() + sample.Margin()).EndArray().EndObject();
}

void WriteCells(JsonWriter& json, const std::array<const char*, 3>& keys,
                const std::vector<Comparison::Pair>& cells, const std::vector<Sample>& samples) {
  json.BeginArray();
  for (std::size_t i = 0; i < samples.size(); ++i) {
    json.BeginObject().Key(keys[0]).String(cells[i].first).Key(keys[1]).String(cells[i].second);
    WriteSample(json.Key(keys[2]), samples[i]);
    json.EndObject();
  }
  json.EndArray();
}

void WriteByResource(JsonWriter& json, const Comparison& comparison,
                     const std::vector<Sample>& samples) {
  json.BeginObject();
  for (std::size_t r = 0; r < samples.size(); ++r)
    WriteSample(json.Key(comparison.resources[r]), samples[r]);
  json.EndObject();
}

void WritePolicy(JsonWriter& json, const Comparison& comparison, const PolicyResult& result) {
  json.BeginObject().Key("policy").String(result.policy).Key("trials").Number(result.trials);
  json.Key("fell_back").Bool(result.fell_back);
  for (const Measure& m : comparison.Measures()) WriteSample(json.Key(m.key), result.*m.sample);
  WriteByResource(json.Key("unused"), comparison, result.unused);
  WriteByResource(json.Key("fragmented"), comparison, result.fragmented);
  if (!comparison.placed_cells.empty()) {
    WriteCells(json.Key("placements"), {"framework", "server", "tasks"}, comparison.placed_cells,
               result.placed);
    WriteCells(json.Key("unused_by_server"), {"server", "resource", "amount"},
               comparison.left_cells, result.left);
  }
  json.EndObject();
}

// Users' text is only ever the end of a heading, with no character that could end a cell, whatever
// separator a spreadsheet assumes. So it cannot begin a formula.
std::string ResourceColumn(const char* prefix, const std::string& resource) {
  std::string column = prefix;
  for (const char c : resource) {
    const bool plain = absl::ascii_isalnum(c) || c == '.' || c == '/' || c == '-' || c == '_';
    column += plain ? std::string(1, c) : absl::StrFormat("%%%02X", static_cast<unsigned char>(c));
  }
  return column;
}

}  // namespace

void PrintComparison(std::ostream& out, const Comparison& comparison) {
  for (const std::string& line : IntroductionOf(comparison)) {
    out << Printable(line, std::string::npos) << '\n';
  }
  for (Sheet& sheet : SheetsOf(comparison)) {
    for (std::size_t i = 1; i < sheet.headings.size(); ++i) {
      if (!sheet.headings[i].empty()) sheet.headings[i].insert(0, ">");
    }
    Table table(sheet.headings, /*all=*/true);
    for (const std::vector<std::string>& row : sheet.rows) table.Add(row);
    table.Print(out << '\n' << sheet.title << ':');
  }
  out << '\n';
  for (const std::string& line : LegendOf(comparison)) out << line << '\n';
}

void WriteComparisonJson(std::ostream& out, const Comparison& comparison) {
  JsonWriter json(out);
  json.BeginObject().Key("trials").Number(comparison.trials).Key("seed").Number(comparison.seed);
  if (comparison.optimum.ok()) {
    json.Key("optimum").BeginObject().Key("tasks").Number(comparison.OptimalTasks());
    json.Key("gap").Number(comparison.optimum->gap);
    json.Key("approximate").Bool(comparison.optimum->approximate).EndObject();
  }
  json.Key("policies").BeginArray();
  for (const PolicyResult& result : comparison.policies) WritePolicy(json, comparison, result);
  json.EndArray().EndObject();
}

void WriteComparisonCsv(std::ostream& out, const Comparison& comparison) {
  const auto heading = [&](const std::string& name) {
    out << ',' << name << ',' << name << "_deviation," << name << "_margin95";
  };
  const auto cells = [&](const Sample& sample) {
    out << absl::StrFormat(",%.10g,%.10g,%.10g", sample.mean(), sample.Deviation(),
                           sample.Margin());
  };
  out << "policy,trials,fell_back";
  for (const Measure& measure : comparison.Measures()) heading(measure.key);
  for (const char* prefix : {"unused_", "fragmented_"}) {
    for (const std::string& resource : comparison.resources)
      heading(ResourceColumn(prefix, resource));
  }
  out << '\n';
  for (const PolicyResult& result : comparison.policies) {
    out << result.policy << ',' << result.trials << (result.fell_back ? ",true" : ",false");
    for (const Measure& measure : comparison.Measures()) cells(result.*measure.sample);
    for (const Sample& unused : result.unused) cells(unused);
    for (const Sample& fragmented : result.fragmented) cells(fragmented);
    out << '\n';
  }
}

}  // namespace fairfill::cli
