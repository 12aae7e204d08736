-- The twin of hamming.rules.
scale :: Int -> [Int] -> [Int]
scale k (x : xs) = k * x : scale k xs

powers :: Int -> Int -> [Int]
powers p x = x : powers p (p * x)

merge :: [Int] -> [Int] -> [Int]
merge a@(x : xs) b@(y : ys) = if x < y then x : merge xs b else y : merge a ys

spread :: Int -> [Int] -> [Int]
spread p s@(x : xs) = x : merge xs (spread p (scale p s))

nth :: Int -> [a] -> a
nth 0 (x : _) = x
nth n (_ : xs) = nth (n - 1) xs

main :: IO ()
main = print (nth 600000 (foldr spread (powers 2 1) [3, 5, 7, 11, 13, 17]))
