;;; Merge sort of long lists, without tail calls: a deep stack, and data of middle age.
;;; Prints: 11615507

(define (random-list count seed)
  (if (= count 0)
      '()
      (cons seed (random-list (- count 1) (remainder (* seed 75) 65537)))))

(define (merge-two left right)
  (cond ((null? left) right)
        ((null? right) left)
        ((< (car right) (car left)) (cons (car right) (merge-two left (cdr right))))
        (else (cons (car left) (merge-two (cdr left) right)))))

(define (merge-pairs runs)
  (if (or (null? runs) (null? (cdr runs)))
      runs
      (cons (merge-two (car runs) (cadr runs)) (merge-pairs (cddr runs)))))

(define (merge-sort items)
  (do ((runs (map list items) (merge-pairs runs)))
      ((null? (cdr runs)) (car runs))))

(define (checksum items)
  (do ((rest items (cdr rest)) (sum 0 (remainder (+ (* sum 31) (car rest)) 1000003)))
      ((null? rest) sum)))

(do ((round 1 (+ round 1))
     (total 0 (+ total (checksum (merge-sort (random-list 30000 round))))))
    ((> round 25) (display total) (newline)))
