#pragma once

namespace fairfill::server {

// The service starts its own program under this name to have it solve.
inline constexpr const char* kSolverProgramName = "fairfill-solver";
inline constexpr const char* kInBackground = "--in-background";  // Its only option.

// Reads problems from the socket that is its standard input, and answers each there. Every message
// follows its length in bytes, as a std::uint64_t. It ends as soon as the service closes its end.
[[noreturn]] void RunSolverProgram(bool in_background);

}  // namespace fairfill::server
