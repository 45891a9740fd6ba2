"""What `fairfill import` makes of spreadsheets."""

import pytest

from harness.importing import EXAMPLES, Imported, imported, refusal
from harness.programs import fairfill


def test_servers():
    result = imported((EXAMPLES / "servers.csv").read_text())
    assert list(result.servers) == [
        "general-0", "general-1", "general-2", "storage", "gpu-0", "gpu-1"]
    assert result.servers["storage"] == {
        "capacity": {"cpu": "16", "memory": "64000Mi"}, "labels": {"zone": "b"},
        "taints": ["team=data:NoSchedule", "slow"]}
    assert result.servers["gpu-1"]["capacity"] == {"cpu": "96", "memory": "1536Gi", "gpu": "8"}
    assert result.warnings == []


def test_frameworks():
    result = imported((EXAMPLES / "frameworks.csv").read_text())
    assert result.frameworks == {
        "web": {"demand": {"cpu": "0.5", "memory": "512Mi"}, "max_tasks": 1200,
                "selector": "zone in (a, b)"},
        "train": {"demand": {"cpu": "8", "memory": "64Gi", "gpu": "1"}, "weight": 2.5,
                  "tolerations": ["gpu"]}}
    assert result.warnings == []


def test_the_controls_over_preemption():
    result = imported("name,cpu,May preempt,evict-last\ndriver,1,FALSE,yes\nworker,1,true,\n")
    assert result.frameworks == {
        "driver": {"demand": {"cpu": "1"}, "may_preempt": False, "evict_last": True},
        "worker": {"demand": {"cpu": "1"}}}
    assert result.warnings == []


@pytest.mark.parametrize("heading, cell, options, capacity", [
    ("cpu_milli", "1500", [], {"cpu": "1.5"}),
    ("RAM GB", "1.024", [], {"memory": "1024M"}),
    ("memory [MiB]", "1.024E+03", [], {"memory": "1Gi"}),
    ("Memory (MiB)", "2 GiB", [], {"memory": "2Gi"}),
    ("Memory \uff08Gi b\uff09", "2", [], {"memory": "2Gi"}),
    ("memory", "8589934592", [], {"memory": "8Gi"}),
    ("memory", "512mb", [], {"memory": "512M"}),
    ("Memory (MiB)", "2 gib", [], {"memory": "2Gi"}),
    ("disk", "2 terabytes", [], {"disk": "2T"}),
    ("cpu_milli", "16 cores", [], {"cpu": "16"}),
    ("cpu", "500 millicores", [], {"cpu": "0.5"}),
    ("gpu", "4 GPUs", [], {"gpu": "4"}),
    ("RAM GB", "2", ["--unit", "memory=GiB"], {"memory": "2Gi"}),
    ("memory", "2", ["--unit", "memory=B"], {"memory": "2"}),
    ("Ephemeral-Storage (Ti)", "1", [], {"ephemeral-storage": "1Ti"}),
    ("Cards", "2", ["--column", "cards=nvidia.com/gpu"], {"nvidia.com/gpu": "2"}),
    ("Scratch (GiB)", "3", ["--column", "Scratch (GiB)=disk"], {"disk": "3Gi"}),
])
def test_units(heading, cell, options, capacity):
    assert imported(f"host,{heading}\na,{cell}\n", *options).servers == {
        "a": {"capacity": capacity}}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_sheet_as_saved_in_europe(tmp_path, encoding):
    path = tmp_path / "sheet.csv"
    path.write_bytes(
        'Servers: March;;;\r\n;;;\r\nName;CPU;Memory;Labels;\r\n'
        'Zürich;1\u00a0200;"1,5 GiB";"a=1; spot";\r\n;;;\r\nTotal;1200;;\r\nChecked today\r\n'
        .encode(encoding))
    result = Imported(fairfill("import", path, "--json"))
    assert result.servers == {"Zürich": {"capacity": {"cpu": "1200", "memory": "1536Mi"},
                                         "labels": {"a": "1", "spot": ""}}}
    assert result.warned("totals") == f"{path}:6, {path}:7"


def test_an_empty_amount():
    result = imported("host,cpu,memory,gpu\na,1,1Gi,\nb,1,,-\n")
    assert result.servers["b"] == {"capacity": {"cpu": "1"}}
    assert result.warned("count as 0") == "<stdin>:3"


def test_other_columns():
    table = "name,cpu,Rack No,owner\na,1,12,ops\n"
    result = imported(table, "--column", "owner=ignore")
    assert result.servers == {"a": {"capacity": {"cpu": "1"}, "labels": {"rack_no": "12"}}}
    assert result.warned("are labels") == "Rack No"
    assert result.warned("--rows") == "<stdin>"
    result = imported(table, "--rows", "frameworks", "--column", "Rack No=max_tasks")
    assert result.frameworks == {"a": {"demand": {"cpu": "1"}, "max_tasks": 12}}
    assert result.warned("left out") == "owner"


@pytest.mark.parametrize("table, options, message", [
    ("host,memory\na,64\n", [], "<stdin>:2: memory: has no unit"),
    ('host,CPUs\n\na,"1,024"\n', [], "<stdin>:3: CPUs: could mean thousands or a fraction"),
    ("host,cpu\na,N/A\n", [], "<stdin>:2: cpu: expected a number"),
    ("host,cpu\na,4 GPUs\n", [], "cpu: unknown unit"),
    ("host,memory\na,8 cores\n", [], "memory: unknown unit"),
    ("host,memory\na,64g\n", [], "memory: unknown unit"),
    ("Rechner;Kerne;Arbeitsspeicher (GB)\na;8;64\n", [], '--column "Rechner=name"'),
    ("host,cpu\n,1\n", [], "<stdin>:2: host: is empty"),
    ("host,cpu,taints\na,1,do not use\n", [], "taints[0]: expected key[=value][:Effect]"),
    ("host,cpu\na,1\na,2\n", [], "<stdin>:3: name: used twice, first at <stdin>:2"),
    ("host,cpu,count\na,1,1e9\n", [], "count: must be from 0 to 200000"),
    ("host,cpu,state\na,1,up\n", [], "state: expected active, cordoned or draining"),
    ("host,cpu,labels\na,1,a=1 b=2\n", [], "labels: expected such as zone=a"),
    ("framework,cpu\nf,0\n", [], "demand: a task must need some"),
    ("sn,cpu\na,1\n", [], '--column "sn=name"'),
    ("host,rack\na,1\n", [], "no column is a resource"),
    ("host,gpu,gpu_milli\na,1,1\n", [], "gpu_milli: the column gpu gives gpu too"),
    ("name,cpu,count,weight\na,1,1,1\n", [], "--rows"),
    ("host,cpu,rack\na,1,1\n", ["--column", "rak=label"], 'did you mean "rack"'),
    ("host,cpu\na,1\n", ["--unit", "memory=GiB"], "--unit: no CSV has this resource"),
    ("host,cpu\n", [], "no server and no framework"),
])
def test_refusals(table, options, message):
    assert message in refusal(table, *options)


@pytest.mark.parametrize("options", [["--unit", "memory=Gb"], ["--column", "cpu"], ["-"],
                                     ["--column", "a=name", "--column", "a=cpu"]])
def test_mistakes_in_the_command_line(options):
    assert "import --help" in refusal("host,cpu\na,1\n", *options, status=2)


@pytest.mark.parametrize("heading, capacity", [
    *((each, {"cpu": "8"}) for each in [
        "Total Cores", "cpu_num", "# of CPUs", "NumCPUs", "CPU cores", "Cores per node", "ncpus",
        "No. of logical processors", "vCPU count", "Cores/node"]),
    *((each, {"gpu": "8"}) for each in ["gpu_card_num", "GPU count", "#GPUs", "n_gpus"]),
    *((each, {"memory": "8Gi"}) for each in [
        "Total Memory (GiB)", "MemTotalGiB", "RAM size in GiB", "GiB of RAM", "Memory/GiB",
        "Installed RAM [Gi]", "RAM Size (Gi B)", "memory per node, GiB"]),
    ("mem_size_gb", {"memory": "8G"}), ("Memory (gigabytes)", {"memory": "8G"}),
    ("Total Storage (TB)", {"storage": "8T"}), ("Arbeitsspeicher (GB)", {"memory": "8G"}),
    ("Disk size (TB)", {"disk": "8T"}), ("cpu_request_m", {"cpu": "0.008"}),
])
def test_headings_in_other_words(heading, capacity):
    result = imported(f"host;{heading}\na;8\n")
    assert (result.servers, result.warnings) == ({"a": {"capacity": capacity}}, [])


@pytest.mark.parametrize("heading", [
    "GPU model", "GPU card", "Cores per CPU", "Cores per socket", "CPU (GHz)", "GPU (GB)",
    "CPU no.", "GPU cores"])
def test_headings_that_are_no_amounts(heading):
    result = imported(f"host;pods;{heading}\na;1;8\n")
    assert result.servers["a"]["capacity"] == {"pods": "1"}
    assert result.warned("are labels") == heading


def test_headings_with_two_readings_name_both():
    result = imported("host,Cores per node,Total cores,Free RAM (GiB),Qty\na,8,16,1,2\n")
    assert result.servers["a-1"]["capacity"] == {"cpu": "8", "free_ram": "1073741824"}
    assert result.warned("two readings") == (
        "Free RAM (GiB) (the resource free_ram, or memory), Total cores (no amount, or cpu)")
    assert imported("host,FreeMem (GB)\na,1\n").warned("two readings").endswith("or memory)")
    table = "host,Total cores\nn[1-4],64\n"
    assert "each of the row's 4 servers, or of all together" in refusal(table)
    assert len(imported(table, "--column", "Total cores=cpu").servers) == 4


@pytest.mark.parametrize("cell, names", [
    ("n[08-10]", "n08 n09 n10"), ("n[9-10,007]", "n9 n10 n007"), ("a,b[1-2]", "a b1 b2"),
    ("r[1-2]n[0-1].ib", "r1n0.ib r1n1.ib r2n0.ib r2n1.ib"), ("n1, n2", "n1 n2"),
    ("n[1:2] m{01..02}", "n1 n2 m01 m02"), ("n[1\u20132]", "n1 n2"),
])
def test_host_lists(cell, names):
    assert list(imported(f"host;cpu\n{cell};1\n").servers) == names.split()
    assert imported(f"name;cpu;servers\nf;1;{cell}\n").frameworks["f"]["servers"] == names.split()


def test_names_that_are_no_host_lists():
    names = ["db [old]", "Rack 1, slot 2", "total-1", "#7", "node1-2", "n01-n16", "r[a:c]"]
    result = imported("host;cpu\n" + "".join(f"{name};1\n" for name in names))
    assert list(result.servers) == names
    assert result.warned("for a range") == "n01-n16, r[a:c]"


@pytest.mark.parametrize("row, message", [
    ("n[1-200001];1", "200000 names"), ("n[1-4;1", "brackets do not pair"),
    ("n[1-x];1", "expected rising ranges"), ("n[1-4];1;3", "names 4 servers, and the count 3"),
])
def test_faulty_host_lists(row, message):
    assert message in refusal(f"host;cpu;count\n{row}\n")


@pytest.mark.parametrize("row", [
    ",Total (2 hosts),3", ",TOTAL:,3", ",Rack A total,3", ",Sum\u00a0of all,3", ",All nodes,3",
    "Grand Total,2,3", ",#n3,3", "//x,n3,3", "#a note, with, more, commas", ",; n3,3",
    ",Mean,1.5"])
def test_totals_and_comments(row):
    result = imported(f"label:owner,host,cpu\nTotal SE,n1,1\n,n2,2\n{row}\n")
    assert list(result.servers) == ["n1", "n2"]
    assert result.warned("left out") == "<stdin>:4"


def test_a_total_by_another_name():
    assert imported("host,cpu\nn1,1\nn2,2\nYhteensä,3\n").warned("may be a total") == "Yhteensä"


def test_keys_of_jobs_are_read_when_mapped():
    result = imported("framework,cpu,Team\nf,1,a/b\n", "--column", "Team=queue")
    assert (result.frameworks["f"]["queue"], result.queues) == ("a/b", {"a/b": {}})


@pytest.mark.parametrize("cell, printed", [
    ("4608GB", "4608G"), ("1.5TB", "1500G"), ("500kB", "500k"), ("1.5GiB", "1536Mi"),
    ("64000MiB", "64000Mi"), ("1000KiB", "1000Ki"), ("123456789", "123456789")])
def test_bytes_are_printed_with_the_shorter_suffix(cell, printed):
    assert imported(f"host,ram\na,{cell}\n").servers["a"]["capacity"] == {"memory": printed}
