#pragma once

#include "fairfill/store/v1/records.pb.h"
#include "server/store/store.h"

// Which format a record needs: the oldest whose readers would come to the same state from it. All
// formats share their messages, and a reader passes over the fields that it does not know, so only
// this number keeps an older release from losing them in silence.
namespace fairfill::server {

Format FormatNeededBy(const store::v1::Record& record);
Format FormatNeededBy(const store::v1::Snapshot& snapshot);

// `snapshot` must be one that decodes.
Format FormatNeededBySnapshot(std::string_view snapshot);

}  // namespace fairfill::server
