# The cells that bench/papers.jq makes of a file of results: every measure of every pass.
include "papers";

([.results[].measures | keys[] | "\(.):\(.)"] | unique) as $rows
| ((.results | map(.pass) | unique[]) as $pass | [comparison($rows; $pass)]), [overheads]
| .[1:][] | .[1:] | join(" | ")
