-- The twin of game.rules.
data Tree = Node Int [Tree]

move :: Int -> Int -> Int
move position k = (position * 1103 + k * 12345 + 7) `rem` 1000003

tree :: Int -> Tree
tree position = Node position (replies position 6)

replies :: Int -> Int -> [Tree]
replies _ 0 = []
replies position k = tree (move position k) : replies position (k - 1)

cut :: Int -> Tree -> Tree
cut 0 (Node position _) = Node position []
cut depth (Node position trees) = Node position (map (cut (depth - 1)) trees)

value :: Tree -> Int -> Int -> Int
value (Node position []) _ _ = position `rem` 201 - 100
value (Node _ trees) low high = best trees low high

best :: [Tree] -> Int -> Int -> Int
best [] low _ = low
best (t : trees) low high =
  if own >= high then own else best trees (if own > low then own else low) high
  where
    own = negate (value t (negate high) (negate low))

main :: IO ()
main = print (value (cut 11 (tree 1)) (-1000) 1000)
