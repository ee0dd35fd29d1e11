;;; Short-lived binary trees of many sizes, beside one long-lived tree.
;;; Prints: 25540315

(define (make-tree depth)
  (if (= depth 0)
      (cons '() '())
      (cons (make-tree (- depth 1)) (make-tree (- depth 1)))))

(define (count-nodes tree)
  (if (null? tree) 0 (+ 1 (+ (count-nodes (car tree)) (count-nodes (cdr tree))))))

(define (churn depth times)
  (do ((i 0 (+ i 1)) (total 0 (+ total (count-nodes (make-tree depth)))))
      ((= i times) total)))

(define long-lived (make-tree 18))

(do ((depth 4 (+ depth 3))
     (times 131072 (quotient times 8))
     (total 0 (+ total (churn depth times))))
    ((> depth 19) (display (+ total (count-nodes long-lived))) (newline)))
