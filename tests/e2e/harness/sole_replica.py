"""A fairfilld on etcd that stands in for one on SQLite, so that one suite runs on both."""

from harness.service import Service
from harness.waiting import wait_for


class SoleReplica(Service):
    """Its directory names its prefix."""

    def __init__(self, etcd, data_dir, options=(), env=None):
        # The lease is long, so that a loaded machine causes no election.
        settings = {"FAIRFILL_ETCD": etcd.address, "FAIRFILL_ETCD_PREFIX": str(data_dir),
                    "FAIRFILL_LEADER_LEASE": "60s"}
        super().__init__(data_dir, options, settings | (env or {}))
        self._etcd = etcd

    def start(self):
        super().start()
        wait_for(lambda: self.log("leading"), "the replica to lead")
        return self

    def kill(self):
        super().kill()
        self._etcd.control("del", f"{self.data_dir}/leader")  # As the lease's end would.
