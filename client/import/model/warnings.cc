#include "client/import/model/warnings.h"

#include "base/text.h"
#include "scheduler_core/model/limits.h"

namespace fairfill::importer {

void Warnings::Add(const char* loss, std::string_view subject) {
  subjects_[loss].insert(Printable(subject, limits::kNameBytes));
}

std::vector<std::string> Warnings::Lines(std::size_t most_subjects) const {
  std::vector<std::string> lines;
  for (const auto& [loss, subjects] : subjects_) {
    std::string& line = lines.emplace_back(loss);
    std::size_t named = 0;
    for (const std::string& subject : subjects) {
      if (named == most_subjects) break;
      line += (named++ == 0 ? ": " : ", ") + subject;
    }
    if (named < subjects.size())
      line += " and " + std::to_string(subjects.size() - named) + " more";
  }
  return lines;
}

}  // namespace fairfill::importer
