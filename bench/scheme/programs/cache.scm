;;; An old table of persistent search trees, updated at random: many old-to-young pointers.
;;; Prints: 767393

(define (insert tree key)
  (cond ((not tree) (vector key #f #f))
        ((< key (vector-ref tree 0))
         (vector (vector-ref tree 0) (insert (vector-ref tree 1) key) (vector-ref tree 2)))
        ((> key (vector-ref tree 0))
         (vector (vector-ref tree 0) (vector-ref tree 1) (insert (vector-ref tree 2) key)))
        (else tree)))

(define (size tree)
  (if tree (+ 1 (size (vector-ref tree 1)) (size (vector-ref tree 2))) 0))

(define table (make-vector 20011 #f))

;; One update in 64 evicts a whole tree.
(do ((i 0 (+ i 1)) (random 1 (remainder (* random 48271) 2147483647)))
    ((= i 1200000))
  (let ((index (remainder random 20011)))
    (vector-set! table index
                 (and (> (remainder i 64) 0) (insert (vector-ref table index) random)))))

(do ((i 0 (+ i 1)) (total 0 (+ total (size (vector-ref table i)))))
    ((= i 20011) (display total) (newline)))
