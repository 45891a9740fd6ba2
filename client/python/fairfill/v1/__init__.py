"""Every message and enum of the API: `v1.Framework`, `v1.END_REASON_DRAIN`."""

from fairfill.v1.cluster_pb2 import *  # noqa: F401, F403
from fairfill.v1.explain_pb2 import *  # noqa: F401, F403
from fairfill.v1.optimum_pb2 import *  # noqa: F401, F403
from fairfill.v1.scheduler_pb2 import *  # noqa: F401, F403
from fairfill.v1.watch_pb2 import *  # noqa: F401, F403
