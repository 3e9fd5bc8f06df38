# A single line from the coast to the summit, with one passing loop at Mill. Times are minutes.
#
#                    +-- a1 --+-- b1 --+
#   Coast -- valley --west   Mill   east-- hill -- Summit
#                    +-- a2 --+-- b2 --+
format: lineclear-timing
version: 1
parameters:
  climb: {min: 9, max: 30}     # how long the goods train takes on the hill
  start: {max: 45}             # when it sets out
segments: {valley: 7, a1: 1, a2: 1, b1: 1, b2: 1, hill: 9}
nodes:
  Coast: {boundary: [valley]}
  west: {sides: [[valley], [a1, a2]], crossing: 0.5}
  Mill: {sides: [[a1, a2], [b1, b2]], crossing: 0.5, station: true}
  east: {sides: [[b1, b2], [hill]], crossing: 0.5}
  Summit: {boundary: [hill]}
trains:
  goods: {connection: [Coast, Mill, Summit], segments: {hill: climb}}
  local: {connection: [Summit, Mill, Coast]}
constraints:
  - departure(goods, Coast) == start
  - wait(goods, Mill) < 10
  - arrival(goods, Summit) <= 65
  - departure(local, Summit) == 25
  - wait(local, Mill) >= 2
  - arrival(local, Coast) <= 50
