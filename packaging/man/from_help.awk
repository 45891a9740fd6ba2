# Turns a program's --help into a manual page. `make_pages` sets the variables page, version and
# related.

function escaped(text) {
  gsub(/\\/, "\\e", text)
  gsub(/-/, "\\-", text)
  gsub(/'/, "\\(aq", text)
  gsub(/`/, "\\(ga", text)
  return "\\&" text
}

function trimmed(text) {
  sub(/^ +/, "", text)
  sub(/ +$/, "", text)
  return text
}

function end_section() {
  if (section == "EXAMPLES") print ".fi"
  section = ""
}

function begin_section(title) {
  end_section()
  section = toupper(title)
  print ".SH \"" section "\""
  if (section == "EXAMPLES") print ".nf"
}

# Such as "--listen HOST:PORT=127.0.0.1:7450 (Env:FAIRFILL_LISTEN)". The default and the variable
# follow the description.
function begin_entry(term,    at) {
  if (match(term, / \(Env:[A-Z_]+\)$/)) {
    notes = " Variable: " substr(term, RSTART + 6, RLENGTH - 7) "."
    term = substr(term, 1, RSTART - 1)
  }
  if ((at = index(term, "=")) && term !~ /^--[a-z-]+ [A-Z]+=[A-Z]+$/) {
    notes = " Default: " substr(term, at + 1) "." notes
    term = substr(term, 1, at - 1)
  }
  sub(/,--/, ", --", term)
  print ".TP\n\\fB" escaped(term) "\\fR"
}

function end_entry() {
  if (notes != "") print ".br\n" escaped(trimmed(notes))
  notes = ""
}

NR == 1 {
  sub(/\.$/, "")
  print ".TH " toupper(page) " 1 \"\" \"fairfill " version "\" \"fairfill manual\"\n.nh\n.ad l"
  begin_section("Name")
  print escaped(page " - " tolower(substr($0, 1, 1)) substr($0, 2))
  next
}
/^   / && section != "EXAMPLES" { print escaped(trimmed($0)); next }
{ end_entry() }
/^$/ { next }
/^Usage: / { begin_section("Synopsis"); print escaped(substr($0, 8)); next }
/^[A-Z][a-z ]*:$/ { begin_section(substr($0, 1, length($0) - 1)); next }
/^  / && section == "EXAMPLES" { print escaped(trimmed($0)); next }
/^  / {
  entry = trimmed($0)
  gap = index(entry, "  ")
  begin_entry(gap ? substr(entry, 1, gap - 1) : entry)
  if (gap) print escaped(trimmed(substr(entry, gap)))
  next
}
{
  if (section != "ENVIRONMENT") begin_section("Environment")
  print escaped($0)
}

END {
  end_entry()
  begin_section("See also")
  print escaped(related)
  print ".PP\nThe whole manual is in share/doc/fairfill, which for the Debian package is below /usr."
}
