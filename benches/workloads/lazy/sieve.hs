-- The twin of sieve.rules.
data Stream a = a :> Stream a
infixr 5 :>

first :: Stream a -> a
first (x :> _) = x

next :: Stream a -> Stream a
next (_ :> rest) = rest

from :: Int -> Stream Int
from n = n :> from (n + 1)

whenever :: Stream a -> Stream Bool -> Stream a
whenever (x :> xs) (True :> tests) = x :> whenever xs tests
whenever (_ :> xs) (False :> tests) = whenever xs tests

indivisible :: Stream Int -> Int -> Stream Bool
indivisible (x :> xs) p = (0 < rem x p) :> indivisible xs p

sieve :: Stream Int -> Stream Int
sieve s = first s :> sieve (whenever s (indivisible s (first s)))

nth :: Int -> Stream a -> a
nth 0 s = first s
nth n s = nth (n - 1) (next s)

main :: IO ()
main = print (nth 4000 (sieve (from 2)))
