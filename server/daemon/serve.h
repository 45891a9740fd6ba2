#pragma once

#include <functional>

#include "server/daemon/options.h"

namespace fairfill::server {

// Puts the service together and runs it. `await_stop` waits a moment, and returns whether to stop.
// Returns false if it could not start or go on, and has then logged why.
bool Serve(const Options& options, const std::function<bool()>& await_stop);

}  // namespace fairfill::server
