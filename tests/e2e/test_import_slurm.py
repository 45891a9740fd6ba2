"""What `fairfill import` makes of Slurm's sinfo, scontrol show node and slurm.conf."""

import pytest

from harness.importing import EXAMPLES, imported, refusal

LONG = """\
Tue Mar 04 09:15:02 2025
NODELIST   NODES PARTITION       STATE CPUS    S:C:T MEMORY TMP_DISK WEIGHT AVAIL_FE REASON
a1             1     main*       mixed 48     2:12:2  64000     1024      1       ib none
a1             1     short       mixed 48     2:12:2  64000     1024      1       ib none
b1             1     main*    draining 8       1:8:1 103186        0      1 ib,skyla new disk due
"""

SHOWN = """\
NodeName=g1 Arch=x86_64 CoresPerSocket=16
   CPUAlloc=8 CPUEfctv=60 CPUTot=64 CPULoad=7.10
   AvailableFeatures=ib,flat,cache
   ActiveFeatures=ib,flat
   Gres=gpu:a100:4(S:0,1),shard:a100:32(S:0-1)
   OS=Linux 6.1.0-18-amd64 #1 SMP PREEMPT_DYNAMIC Debian
   RealMemory=1026048 AllocMem=0 FreeMem=9000 Sockets=2 Boards=1
   CoreSpecCount=2 CPUSpecList=0-3 MemSpecLimit=2048
   State=MIXED+DRAIN ThreadsPerCore=2 TmpDisk=0 Weight=1 Owner=N/A MCS_label=N/A
   Partitions=gpu,all
   CfgTRES=cpu=60,mem=1002G,billing=60,gres/gpu=4
   AllocTRES=
   Reason=was CPUEfctv=1 "once [root@2025-03-04T09:00:00]

NodeName=c1 CoresPerSocket=4
   CPUAlloc=0 CPUTot=8 CPULoad=N/A
   AvailableFeatures=(null)
   ActiveFeatures=(null)
   Gres=(null)
   RealMemory=4096 AllocMem=0 FreeMem=N/A Sockets=1 Boards=1
   CoreSpecCount=1
   State=IDLE+CLOUD+POWERED_DOWN ThreadsPerCore=2 TmpDisk=0
   Comment=Gres=gpu:8 Partitions=none
"""


def flags(*names):
    return dict.fromkeys(names, "true")


def test_sinfo_by_node():
    result = imported(LONG)
    assert result.servers == {
        "a1": {"capacity": {"cpu": "48", "memory": "64000Mi", "disk": "1Gi"}, "state": "active",
               "labels": flags("partition/main", "partition/short", "feature/ib")},
        "b1": {"capacity": {"cpu": "8", "memory": "103186Mi"}, "state": "cordoned",
               "labels": flags("partition/main", "feature/ib")}}
    assert result.warned("or ten times that") == result.warned("cuts features") == "b1"
    assert result.warned("no GPUs") == "<stdin>"


@pytest.mark.parametrize("table", [
    "NODELIST CPUS MEMORY GRES\nn[1-2] 8 2048 gpu:2\n",
    "NODELIST\u00a0CPUS MEMORY GRES\nn[1-2]\u00a0\u00a08 2048 gpu:2\n",
    "$ sinfo -o '%N,%c,%m,%G'\r\nNODELIST,CPUS,MEMORY,GRES\r\nn[1,2],8,2048,gpu:2\r\n",
    "CPUS|REASON|MEMORY|GRES|HOSTNAMES |NODELIST \n8||2048|gpu:2|x |n1 \n8|a b|2048|gpu:2|y |n2\n",
    "HOSTNAMES  CPUS(A/I/O/T)  MEMORY  GRES\nn1  2/6/0/8  2048  gpu:2\nn2  0/8/0/8  2048  gpu:2\n",
    "CLUSTER: x\nREASON S:C:T MEMORY GRES NODES NODELIST\nno fan 2:2:2 2048 gpu:2 2 n1,n2\n"
    "none 0:0:0 0 (null) 0\n",
])
def test_layouts_of_sinfo(table):
    each = {"capacity": {"cpu": "8", "memory": "2Gi", "gpu": "2"}, "devices": ["gpu"]}
    result = imported(table)
    assert (result.servers, result.warnings) == ({"n1": each, "n2": each}, [])


def test_rows_that_have_lost_their_header_are_named():
    result = imported("n1 8 2048\nNODELIST CPUS MEMORY\nn2 8 2048\n")
    assert (list(result.servers), result.warned("above sinfo's header")) == (["n2"], "<stdin>:1")


def test_headings_that_are_cut_short():
    server = imported("NODELIST CPUS PARTI STAT\nn 1 main down\n").servers["n"]
    assert (server["labels"], server["state"]) == (flags("partition/main"), "cordoned")


def test_a_row_for_unlike_nodes():
    result = imported("NODELIST CPUS MEMORY GRES\nn[1-2] 8+ 2048 (null)\nn2 16 2048 (null)\n")
    assert result.servers["n2"]["capacity"]["cpu"] == "8"
    assert result.warned("that much or more") == "n[1-2]"
    assert result.warned("twice") == "n2 (cpu 8 or 16)"


def test_states():
    active = "idle idle~ idle# mix- allocated+ comp plnd".split()
    cordoned = "idle* down drain drng drained* fail maint idle$ mix@ resv inval novel".split()
    rows = "".join(f"n{i} 1 {state}\n" for i, state in enumerate(active + cordoned + ["futr"]))
    result = imported("NODELIST CPUS STATE\n" + rows)
    assert [each["state"] for each in result.servers.values()] == (
        ["active"] * len(active) + ["cordoned"] * len(cordoned))
    assert result.warned("not known") == "novel"
    assert result.warned("FUTURE") == f"n{len(active + cordoned)}"


@pytest.mark.parametrize("text", [SHOWN, SHOWN.replace("\n   ", " ")], ids=["lines", "oneliner"])
def test_scontrol(text):
    result = imported(text)
    assert result.servers == {
        "g1": {"capacity": {"cpu": "60", "memory": "1000Gi", "gpu": "4", "shard": "32"},
               "devices": ["gpu"], "state": "cordoned",
               "labels": flags("partition/gpu", "partition/all", "feature/ib", "feature/flat")
               | {"gpu/a100": "4", "shard/a100": "32"}},
        "c1": {"capacity": {"cpu": "6", "memory": "4Gi"}, "state": "active"}}
    assert result.warnings == []


@pytest.mark.parametrize("settings, capacity", [
    ("", {"cpu": "1"}),
    ("Boards=2 SocketsPerBoard=2 CoresPerSocket=3 ThreadsPerCore=2", {"cpu": "24"}),
    ("procs = 6 realmemory=1024 TmpDisk=2048 # CPUs=9",
     {"cpu": "6", "memory": "1Gi", "disk": "2Gi"}),
    ("CPUs=8 Sockets=2 CoresPerSocket=4 ThreadsPerCore=2 CoreSpecCount=1", {"cpu": "7"}),
    ('CPUs=8 Reason="not CPUs=2" \\\n  CpuSpecList=0-1,7', {"cpu": "5"}),
    ("Gres=gpu,nic:mlx,bw:lustre:no_consume:4G,mps:1K",
     {"cpu": "1", "gpu": "1", "nic": "1", "mps": "1024"}),
    ("Gres=gpu:1g.5gb:7,\\\n  gpu:3090:2", {"cpu": "1", "gpu": "9"}),
])
def test_a_node_line(settings, capacity):
    assert imported(f"NodeName=n {settings}\n").servers["n"]["capacity"] == capacity


def test_defaults_partitions_and_node_sets():
    result = imported("""\
# NodeName=old CPUs=1
PartitionName=DEFAULT Nodes=fast
PartitionName=quick
NodeName=DEFAULT CPUs=2 RealMemory=1024
NodeName=r[1-2]n[09-10] Features=ssd
NodeName=DEFAULT CPUs=4
NodeName=big,r1n09 RealMemroy=9
NodeSet=fast Feature=ssd
PartitionName=some Nodes=big,gone[1-2]
DownNodes=r2n10 State=DRAIN Reason="no power"
Include /etc/slurm/more.conf
""")
    assert list(result.servers) == ["r1n09", "r1n10", "r2n09", "r2n10", "big"]
    assert result.servers["r2n10"] == {
        "capacity": {"cpu": "2", "memory": "1Gi"}, "state": "cordoned",
        "labels": flags("feature/ssd", "partition/quick")}
    assert result.servers["big"] == {
        "capacity": {"cpu": "4", "memory": "1Gi"}, "labels": flags("partition/some")}
    assert result.warned("twice") == "r1n09 (cpu 2 or 4)"
    assert result.warned("no NodeName") == "gone[1-2]"
    assert result.warned("not known") == "realmemroy"
    assert result.warned("included") == "/etc/slurm/more.conf"


def test_plain_sinfo_gives_states_to_the_nodes_of_slurm_conf():
    table = ("PARTITION AVAIL  TIMELIMIT  NODES  STATE NODELIST\n"
             "batch*       up   infinite      1  down* cpu02\n"
             "batch*       up   infinite      2   idle cpu01,gpu1\n"
             "spare        up   infinite      0    n/a\n")
    assert "<stdin>:2: node cpu02: no input gives its CPUs" in refusal(table)
    servers = imported(table, EXAMPLES / "slurm.conf").servers
    assert servers["cpu02"]["state"] == "cordoned"
    assert servers["gpu1"] == {
        "capacity": {"cpu": "32", "memory": "500Gi", "gpu": "4"}, "devices": ["gpu"],
        "labels": flags("partition/batch", "partition/gpu") | {"gpu/a100": "4"}, "state": "active"}


@pytest.mark.parametrize("text, message", [
    ("NodeName=n CPUs=many\n", "<stdin>:1: CPUs: expected a whole number"),
    ("\nNodeName=n RealMemory=64G\n", "<stdin>:2: RealMemory: expected a whole number"),
    ("NodeName=n CPUs 4\n", "expected KEY=VALUE"),
    ("NodeName= CPUs=4\n", "NodeName: expected the names of nodes"),
    ("NodeName=n Gres=gpu:\n", "Gres: expected such as gpu:4"),
    ("NodeName=n[9-1]\n", "NodeName: expected rising ranges"),
    ("NodeName=n[0-999][0-999]\n", "200000 names"),
    ("NodeName=n[1-9999] Features=" + ",".join(map(str, range(2000))) + "\n", "written out"),
    ("NODELIST CPUS\nn[01-04,0 8\n", "<stdin>:2: NODELIST: the brackets do not pair"),
    ("NODELIST NODES CPUS\nn1,n2 3 8\n", "may be cut short"),
    ("NODELIST GRES CPUS\nn1 gpu:a100:4(S:0-1),gp8\n", "cells do not match"),
    ("n1 8 2048\n", "sinfo with its header"),
], ids=lambda text: text[:30])
def test_refusals(text, message):
    assert message in refusal(text, "--format", "slurm")
