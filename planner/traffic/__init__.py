"""The service rule with traffic: several carriers, whose cells' loads and interference are coupled.

| File | Answers |
| --- | --- |
| `carriers` | Which carriers are there? |
| `links` | What does each station do to each point, whatever the day? |
| `layers` | With these stations on air, which cell serves a point, and how well is it located? |
| `loads` | How full is each cell? |
| `evaluation` | So what does a phone get, and what does a cell carry and draw? |
| `problem`, `methods` | Which options should be bought? |
| `stages` | And in which order, over several budgets? |
| `counter_fit` | Which demand and efficiencies match a live network's counters? |
| `estimate`, `explanation` | What would one more option do, or one fewer? |

Only `carriers` may be imported before there is work to do: the others load Numba.
"""
