#include "scheduler_core/model/taint.h"

#include <algorithm>
#include <optional>

#include "base/errors.h"
#include "base/text.h"
#include "scheduler_core/model/limits.h"

namespace fairfill {
namespace {

struct Parts {
  std::string_view key;
  std::optional<std::string_view> value;
  std::optional<std::string_view> effect;
};

std::optional<std::string_view> CutAfter(std::string_view& text, char separator) {
  const std::size_t position = text.find(separator);
  if (position == std::string_view::npos) return std::nullopt;
  const std::string_view tail = text.substr(position + 1);
  text = text.substr(0, position);
  return tail;
}

Parts Split(std::string_view text) {
  const auto effect = CutAfter(text, ':');
  const auto value = CutAfter(text, '=');
  return {text, value, effect};
}

}  // namespace

absl::Status ValidateToleration(std::string_view text) {
  if (text.size() > 2 * limits::kLabelBytes) return OverLimit("", 2 * limits::kLabelBytes, "bytes");
  const Parts parts = Split(text);
  if (parts.key.empty() || !IsPlainText(text) || text.find(' ') != std::string_view::npos) {
    return InvalidField("", text, "expected key[=value][:Effect], without spaces");
  }
  const std::string_view effect = parts.effect.value_or("NoSchedule");
  if (effect != "NoSchedule" && effect != "PreferNoSchedule" && effect != "NoExecute") {
    return InvalidField("", text, "the effect must be NoSchedule, PreferNoSchedule or NoExecute");
  }
  return absl::OkStatus();
}

absl::Status ValidateTaint(std::string_view text) {
  if (Split(text).key == "*") return InvalidField("", text, "only a toleration may have the key *");
  return ValidateToleration(text);
}

bool Evicts(std::string_view taint) { return Split(taint).effect == "NoExecute"; }

bool IsTolerated(std::string_view taint, const std::vector<std::string>& tolerations) {
  const Parts parts = Split(taint);
  const std::string_view value = parts.value.value_or("");
  const std::string_view effect = parts.effect.value_or("NoSchedule");
  return effect == "PreferNoSchedule" ||
         std::any_of(tolerations.begin(), tolerations.end(), [&](const std::string& text) {
           const Parts toleration = Split(text);
           return (toleration.key == "*" || toleration.key == parts.key) &&
                  toleration.value.value_or(value) == value &&
                  toleration.effect.value_or(effect) == effect;
         });
}

}  // namespace fairfill
