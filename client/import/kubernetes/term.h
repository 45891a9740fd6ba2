#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "client/import/model/field.h"
#include "fairfill/model.h"

namespace fairfill::importer {

// Requirements of Kubernetes' selectors, which must all hold.
class Term {
 public:
  void RequireLabels(const Field& labels);  // nodeSelector, or matchLabels.
  void RequireNames(const Field& match_fields);

  // False if an expression has an unknown operator, and so was left out.
  bool RequireExpressions(const Field& match_expressions);

  // Kubernetes takes an expression with a value that no label can have, or that compares with what
  // is no whole number, and finds it true of no node. Such a term is of no further use.
  bool can_hold() const { return can_hold_; }

  // Becomes the term that holds where this or `other` does, if one term can say that.
  bool Widen(const Term& other);

  // Gives a framework this term as its selector and servers, if they can say it.
  bool WriteTo(Framework& framework) const;

  // The names of the servers for which it holds.
  std::vector<std::string> Select(const std::vector<Server>& servers) const;

  // The same for terms that are alike.
  std::string Text() const;

 private:
  void Allow(const std::string& key, std::set<std::string> values);
  std::set<std::string> ValuesOf(const Field& expression);
  std::int64_t BoundOf(const Field& expression);
  std::string SelectorText() const;

  std::map<std::string, std::set<std::string>> allowed_;  // By label. "" is the node's name.
  std::set<std::string> barred_names_;
  std::set<std::string> others_;  // In a selector's words.
  bool can_hold_ = true;
};

}  // namespace fairfill::importer
