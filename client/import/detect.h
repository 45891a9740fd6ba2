#pragma once

#include <optional>
#include <string_view>

#include "client/import/model/options.h"
#include "cluster_file/document/document.h"

namespace fairfill::importer {

// Whether a file that begins with `head` is YAML or JSON, and so no CSV.
bool BeginsAsDocument(std::string_view head);

// Whether it is the table that kubectl prints when no -o is given.
bool BeginsAsKubectlTable(std::string_view head);

// Whether it is a table of sinfo, which may follow a date or the command that printed it.
bool BeginsAsSinfo(std::string_view head);

// Whether it is slurm.conf, or the output of `scontrol show node`.
bool BeginsAsSlurmSettings(std::string_view head);

std::optional<Format> FormatOf(document::Node root);

}  // namespace fairfill::importer
