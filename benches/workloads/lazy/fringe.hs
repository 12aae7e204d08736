-- The twin of fringe.rules.
data Tree = Leaf Int | Fork Tree Tree

tree :: Int -> Int -> Int -> Tree
tree parts low high =
  if low == high then Leaf low else Fork (tree parts low cut) (tree parts (cut + 1) high)
  where
    cut = low + (high - low) `quot` parts

spoil :: Int -> Tree -> Tree
spoil at (Leaf x) = Leaf (if x == at then 0 else x)
spoil at (Fork left right) = Fork (spoil at left) (spoil at right)

leaves :: Tree -> [Int] -> [Int]
leaves (Leaf x) later = x : later
leaves (Fork left right) later = leaves left (leaves right later)

agree :: [Int] -> [Int] -> Int -> Int
agree (x : xs) (y : ys) count = if x == y then agree xs ys (count + 1) else count

main :: IO ()
main = print (agree (leaves (tree 2 1 size) []) (leaves (spoil 2000000 (tree 3 1 size)) []) 0)
  where
    size = 1000000000000
