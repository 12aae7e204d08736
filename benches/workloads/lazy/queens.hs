-- The twin of queens.rules.
safe :: Int -> Int -> [Int] -> Bool
safe _ _ [] = True
safe column distance (other : others) =
  column /= other
    && column + distance /= other
    && column - distance /= other
    && safe column (distance + 1) others

boards :: Int -> Int -> [[Int]]
boards _ 0 = [[]]
boards size rows = extendAll size (boards size (rows - 1))

extendAll :: Int -> [[Int]] -> [[Int]]
extendAll _ [] = []
extendAll size (board : rest) = extend size board (extendAll size rest)

extend :: Int -> [Int] -> [[Int]] -> [[Int]]
extend 0 _ later = later
extend column board later = if safe column 1 board then (column : board) : rest else rest
  where
    rest = extend (column - 1) board later

checksum :: [Int] -> Int
checksum [] = 0
checksum (x : xs) = (31 * checksum xs + x) `rem` 1000003

main :: IO ()
main = print (checksum (head (boards 26 26)))
