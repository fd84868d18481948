graph [
  directed 1
  node [
    id 0
    label "Ann B"
    age 31
  ]
  node [
    id 1
    label "Zo&#235;"
    age 8
  ]
  node [
    id 2
    label "Cy &#38; co"
    age 70
  ]
  node [
    id 3
    label "Lone"
    age 1
  ]
  edge [
    source 0
    target 1
    weight 1.5
  ]
  edge [
    source 1
    target 2
    weight 2.0
  ]
]
