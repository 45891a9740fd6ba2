"""Runs the real programs and talks to them as their users do."""

import os

# gRPC reads these when it is first imported. Children exec at once, so it need not mind forks.
os.environ["GRPC_ENABLE_FORK_SUPPORT"] = "0"
os.environ.setdefault("GRPC_VERBOSITY", "NONE")
